import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { asyncBufferFromFile, parquetReadObjects } from "hyparquet";
import { beforeAll, expect, test } from "vitest";
import { expectClose, numbers, readRows, TRAIN, workspace } from "../support/index.js";

const { ok, path, read, write, folder, shell } = workspace();
const pairs = readRows(TRAIN).slice(0, 200);
const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);
const lines = (name) => read(name).trimEnd().split("\n");
let scores;

beforeAll(() => {
  // Item 150 leaves a gap of unknown rows.
  ok("mf-train", "-k 5", write("data", `${read(TRAIN)}0 150 3\n`), "model");
  ok("mf-predict", TRAIN, "model out");
  scores = numbers(read("out")).slice(0, pairs.length);
});

function expectProductsToBeScores(users, items) {
  expectClose(
    pairs.map(([user, item]) => dot(users.get(user), items.get(item))),
    scores,
    1e-4,
  );
}

const READERS = {
  txt: (name) => lines(name).map((line, row) => [row, line.split(" ").map(Number)]),
  csv: (name) =>
    lines(name)
      .slice(1)
      .map((line) => line.split(",").map(Number))
      .map(([id, ...factors]) => [id, factors]),
  jsonl: (name) =>
    lines(name)
      .map((line) => JSON.parse(line))
      .map(({ id, factors }) => [id, factors]),
  parquet: async (name) =>
    (await parquetReadObjects({ file: await asyncBufferFromFile(path(name)) })).map(({ id, ...factors }) => [
      id,
      Object.values(factors),
    ]),
};

test.each(Object.keys(READERS))("factors exported as %s multiply out to the predictions", async (format) => {
  ok("mf-export", format === "txt" ? "model" : `--format ${format} model`);
  const [users, items] = [await READERS[format](`mat_P.${format}`), await READERS[format](`mat_Q.${format}`)];
  expectProductsToBeScores(new Map(users), new Map(items));
  expect(items).toHaveLength(format === "txt" ? 151 : 121);
});

test("recosystem's format has NaN for an unknown row", () => {
  expect(ok("mf-export", "-q - model").stdout.split("\n")[149]).toBe("NaN NaN NaN NaN NaN");
});

const python = ["python3", "/usr/bin/python3"].find((name) => spawnSync(name, ["-c", "import numpy"]).status === 0);

test.skipIf(!python && !process.env.CI)("NumPy opens the npy files", () => {
  ok("mf-export", "--format npy model");
  const [users, items] = ["mat_P", "mat_Q"].map((name) => {
    const program = `import json, numpy; print(json.dumps(numpy.load("${name}.npy").tolist()))`;
    const matrix = JSON.parse(spawnSync(python, ["-c", program], { cwd: folder, encoding: "utf8" }).stdout);
    return new Map(lines(`${name}.ids.txt`).map((id, row) => [Number(id), matrix[row]]));
  });
  expectProductsToBeScores(users, items);
});

test("-q alone writes one side, in the format of its ending, also from a pipe", () => {
  expect(shell("rm -f mat_*; mf-export -q file.csv model && cat model | mf-export -q pipe.csv -").status).toBe(0);
  expect(lines("file.csv")[0]).toBe("id,f1,f2,f3,f4,f5");
  expect(read("pipe.csv")).toBe(read("file.csv"));
  expect(existsSync(path("mat_P.txt"))).toBe(false);
});

test("labels stay with their rows in a model of many chunks", () => {
  const data = Array.from({ length: 20_000 }, (_, n) => `u${n} i${n % 7000} ${1 + (n % 5)}\n`).join("");
  ok("mf-train", "-t 1", write("many", data), "many.model");
  expect(
    shell("mf-export -p p1.csv -q q1.csv many.model && mf-export -p p2.csv -q q2.csv <(cat many.model)").status,
  ).toBe(0);
  expect(lines("p1.csv").at(-1)).toMatch(/^u19999,/);
  expect(read("p1.csv") + read("q1.csv")).toBe(read("p2.csv") + read("q2.csv"));
});

test("a label stays text", () => {
  const labels = ['"=SUM(A1)"', '"@x"', "-5", '"a,""b"""', '"two\nlines"', "\x1b[2J"];
  const { stderr } = ok(
    "mf-train",
    "-k 1",
    write(
      "odd",
      labels
        .toReversed()
        .map((label) => `${label},1,3\n`)
        .join(""),
    ),
    "odd.model",
  );
  expect(stderr).toContain('"\\u001b[2J"');

  const csv = ok("mf-export", "--format csv -p - odd.model").stdout.trimEnd().split("\n").slice(1);
  const ids = csv.map((line) => line.slice(0, line.lastIndexOf(","))).toReversed();
  expect(ids).toEqual(["'=SUM(A1)", "'@x", "-5", '"a,""b"""', "two\\u000alines", "\\u001b[2J"]);
  const exact = ok("mf-export", "--format jsonl -p - odd.model").stdout.trimEnd().split("\n");
  expect(exact.map((line) => JSON.parse(line).id).toReversed()).toEqual([
    "=SUM(A1)",
    "@x",
    "-5",
    'a,"b"',
    "two\nlines",
    "\x1b[2J",
  ]);
  const predicted = ok("mf-predict", "--with-ids odd odd.model -").stdout.trimEnd().split("\n");
  expect(predicted.slice(0, 2).map((line) => line.split("\t")[0])).toEqual(['"\\u001b[2J"', '"two\\nlines"']);
  expect(predicted).toHaveLength(labels.length);
});
