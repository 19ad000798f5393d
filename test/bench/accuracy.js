// npm run accuracy -- DIR: the tables of docs/methods.md, which also says what DIR must hold.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { evaluate, train, tune } from "../../dist/index.js";
import { median } from "./measure.js";

const file = (name) => resolve(process.env.INIT_CWD ?? ".", process.argv[2], name);
const split = (name) => ({ data: file(`${name}/train.txt`), held: file(`${name}/test.txt`) });

/** Holds out every fifth line. */
function splitTweets() {
  const rows = readFileSync(file("movietweetings/ratings.dat"), "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split("::"));
  const [data, held] = [false, true].map((isHeld) => {
    const part = rows.filter((_, line) => (line % 5 === 4) === isHeld);
    return {
      users: part.map((row) => row[0]),
      items: part.map((row) => row[1]),
      values: part.map((row) => Number(row[2])),
    };
  });
  return { data, held };
}

async function measure({ data, held, trust }, { tuned, ...given }, criterion) {
  if (given.method === "social" && !trust) return "";
  const base = { ...given, trust: given.method === "social" ? trust : undefined };
  const options = tuned ? (await tune(data, { ...base, seed: 1 })).best.options : base;
  const exclude = criterion === "rmse" ? undefined : data;
  const values = [];
  for (const seed of [1, 2, 3]) {
    values.push(await evaluate(await train(data, { ...options, seed }), held, { criterion, exclude }));
  }
  return median(values).toFixed(4);
}

async function printTable(criterion, sets, rows) {
  console.log(
    `\n| ${criterion} | ${Object.keys(sets).join(" | ")} |\n|${" --- |".repeat(Object.keys(sets).length + 1)}`,
  );
  for (const [name, options] of Object.entries(rows)) {
    const cells = [];
    for (const set of Object.values(sets)) cells.push(await measure(set, options, criterion));
    console.log(`| ${name} | ${cells.join(" | ")} |`);
  }
}

const movielens = { "movielens-small": split("movielens-small") };
await printTable(
  "rmse",
  {
    ...movielens,
    filmtrust: { ...split("filmtrust"), trust: file("filmtrust/trust.txt") },
    movietweetings: splitTweets(),
  },
  {
    "`basic -k 20`": { factors: 20 },
    "`basic` after `mf-tune`": { tuned: true },
    ...Object.fromEntries(["bias", "neighbor", "social", "bayes"].map((method) => [`\`${method}\``, { method }])),
  },
);
await printTable(
  "ndcg@10",
  { ...movielens, lastfm: split("lastfm") },
  {
    "`als`": { method: "als" },
    "`als --confidence`": { method: "als", confidence: true },
    "`als` after `mf-tune`": { method: "als", tuned: true },
    "`als --confidence` after `mf-tune`": { method: "als", confidence: true, tuned: true },
  },
);
