// Against what LIBMF itself printed, wrote and reached.
import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { evaluate, train } from "../dist/index.js";
import { expectClose, median, numbers, shared, withShared, workspace } from "./support/index.js";

const { ok, read } = workspace();

const golden = (name) => readFileSync(shared(`libmf/golden/${name}`), "utf8");
const printedValue = ({ stdout }) => Number(stdout.split(" = ")[1]);

function table(name) {
  if (!existsSync(shared(name))) return [["", "", "", ""]];
  const lines = readFileSync(shared(name), "utf8").trim().split("\n");
  return lines.slice(1).map((line) => line.split("\t"));
}

function toOptions(flags) {
  const names = { f: "loss", k: "factors", t: "iterations", a: "unobservedWeight", c: "unobservedTarget" };
  return Object.fromEntries(
    [...flags.matchAll(/-+(\w+)(?: ([\d.,]+))?/g)].map(([, flag, value = true]) => [names[flag] ?? flag, value]),
  );
}

/** Runs the command line that stands above a golden log. */
function rerun(name) {
  const [command, ...log] = golden(name).trimEnd().split("\n");
  const flags = command.split(" ").slice(2);
  const { stdout } = ok(
    "mf-train",
    "--seed 1",
    flags.map((word) => (word.startsWith("data/") ? shared(word) : word)),
  );
  return { theirs: log, ours: stdout.trimEnd().split("\n") };
}

withShared("LIBMF's results", () => {
  test.each(table("libmf/quality.tsv"))(
    "quality: %s, %s, %s",
    async (data, held, flags, criterion, least, _median, most) => {
      const options = { ...toOptions(flags), threads: 1 };
      const values = [];
      for (const seed of [1, 2, 3]) {
        values.push(
          await evaluate(await train(shared(data), { ...options, seed }), shared(held), { criterion, threads: 1 }),
        );
      }
      if (["6", "12", "13"].includes(criterion)) expect(median(values)).toBeGreaterThanOrEqual(least - 0.005);
      else expect(median(values)).toBeLessThanOrEqual(Number(most) + 0.005);
    },
  );

  test.each(table("libmf/criteria.tsv"))("predictions and criterion: %s, %s, -e %s", (model, held, criterion, line) => {
    const result = ok("mf-predict", `-e ${criterion}`, shared(held), shared(model), "out");
    expectClose(numbers(read("out")), numbers(readFileSync(shared(model.replace(".model", ".out")), "utf8")), 1e-4);
    // LIBMF takes the log loss of the predicted sign; we take that of the score, which is lower.
    if (criterion === "5") expect(printedValue(result)).toBeLessThan(Number(line.split(" = ")[1]));
    else expect(result.stdout).toBe(`${line}\n`);
  });

  test.each(["f0", "f2", "f5", "f10", "f12", "cv"])("the table has the layout of %s.log", (name) => {
    const { ours, theirs } = rerun(`${name}.log`);
    const layout = (line) => line.replace(/ *\d+\./g, (whole) => "#".repeat(whole.length)).replace(/\d/g, "0");
    expect(ours.map(layout)).toEqual(theirs.map(layout));
  });

  test.each(["f0", "f2", "f5", "f10"])("the last training error and objective are near those in %s.log", (name) => {
    const [ours, theirs] = Object.values(rerun(`${name}.log`)).map((log) => numbers(log.at(-1)));
    for (const column of [1, 3]) expect(Math.abs(ours[column] / theirs[column] - 1)).toBeLessThan(0.08);
  });

  test("-f 12 ends at an objective no more than 1% above LIBMF's", () => {
    const { ours, theirs } = rerun("f12.log");
    expect(numbers(ours.at(-1)).at(-1)).toBeLessThanOrEqual(1.01 * numbers(theirs.at(-1)).at(-1));
  });

  test("movielens-small reaches an RMSE of 0.884 with -k 20 -t 20", () => {
    ok("mf-train", "-k 20 -t 20 --seed 4", shared("data/movielens-small/train.txt"), "model");
    expect(printedValue(ok("mf-predict", shared("data/movielens-small/test.txt"), "model out"))).toBeLessThan(0.884);
  });
});
