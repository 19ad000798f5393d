import { describe, expect, test } from "vitest";
import { tune } from "../../dist/index.js";
import {
  asColumns,
  asText,
  expectFailure,
  fixture,
  numbers,
  readRows,
  shared,
  TRAIN,
  withShared,
  workspace,
} from "../support/index.js";

const { ok, read, run, shell, write } = workspace();
const NO_L1 = "--costp-l1 0 --costq-l1 0";
const ONE = { factors: 4, costpL1: 0, costqL1: 0, costpL2: 0.1, costqL2: 0.1, learningRate: 0.1, seed: 1 };
const signs = readRows(TRAIN).map(([user, item, value]) => [user, item, value > 3 ? 1 : -1]);
const csvRows = (name) =>
  read(name)
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(",").map(Number));

describe("mf-train -v", () => {
  test.each([
    ["-f 0", "rmse"],
    ["-f 1 --disk", "mae"],
    ["-f 2 --nmf", "gkl"],
    ["-f 5", "logloss"],
    ["-f 6", "accuracy"],
    ["-f 7", "accuracy"],
    ["-f 10", "bprloss"],
    ["-f 11", "bprloss"],
    ["-f 12", "sqerror"],
  ])("%s prints each fold's %s and their mean, from one reading of the data", (flags, measure) => {
    const data = /-f [567]/.test(flags) ? write("signs", asText(signs)) : TRAIN;
    const lines = shell(`cat ${data} | mf-train -v 3 -t 5 ${flags} - && ! ls *.model`).stdout.trimEnd().split("\n");
    expect([lines.length, lines[0]]).toEqual([6, `fold${measure.padStart(10)}`]);
    const folds = lines.slice(1, 4).map((line) => numbers(line)[1]);
    expect(numbers(lines[5].slice(4))[0]).toBeCloseTo((folds[0] + folds[1] + folds[2]) / 3, 3);
  });

  test("a repeated pair is never both trained on and held out", async () => {
    const noise = readRows(TRAIN)
      .slice(0, 1500)
      .map(([user, item], n) => [user, item, 1 + ((n * 7919) % 5)]);
    const { best } = await tune(asColumns([...noise, ...noise, ...noise]), {
      ...ONE,
      factors: 30,
      costpL2: 0.01,
      costqL2: 0.01,
    });
    expect(best.value).toBeGreaterThan(1.3);
  });

  test("under als, the pairs of a trial stand in for the hidden ones", () => {
    // A full matrix in two folds: a cell is observed with weight w or else unobserved, so every score is w / (w + 1).
    const cells = Array.from({ length: 300 * 300 }, (_, cell) => [Math.floor(cell / 300), cell % 300, 1]);
    const full = write("full", asText(cells));
    const errorAt = (score) => (cells.length * ((1 - score) ** 2 + score ** 2)) / 4;
    const error = (flags) =>
      numbers(ok("mf-train", `-v 2 -k 1 -l2 0.01 -a 1 --seed 1 ${flags}`, full).stdout.split("avg")[1])[0];
    expect(error("-f 12 -c 0") / errorAt(1 / 2)).toBeCloseTo(1, 1);
    expect(error("--method als") / errorAt(2 / 3)).toBeCloseTo(1, 1);
  });

  test("too few ratings for the folds are refused", () => {
    expectFailure(run("mf-train", "-v 5", write("few", "0 0 1\n1 1 2\n")), 1, /too few ratings for 5 folds/);
  });
});

test("the default grid is recosystem's, with the first column varying fastest", () => {
  ok("mf-tune", "-t 1 -v 2 --table table.csv", TRAIN);
  expect(read("table.csv")).toMatch(/^dim,costp_l1,costp_l2,costq_l1,costq_l2,lrate,loss_fun\n/);
  const grid = csvRows("table.csv").map((row) => row.slice(0, 6));
  expect(grid).toHaveLength(64);
  expect([grid[0], grid[1], grid[2], grid[63]]).toEqual([
    [10, 0, 0.01, 0, 0.01, 0.01],
    [20, 0, 0.01, 0, 0.01, 0.01],
    [10, 0.1, 0.01, 0, 0.01, 0.01],
    [20, 0.1, 0.1, 0.1, 0.1, 0.1],
  ]);
});

test("the winner's command line, --out and --model all give one model", () => {
  const { stdout } = ok("mf-tune", `-k 2,6 -r 0.1 ${NO_L1} -t 8 --seed 3 --out best.json --model tuned`, TRAIN);
  expect(shell(`${stdout.trimEnd().split("\n").at(-1)} printed --seed 3`).status).toBe(0);
  ok("mf-train", "--params best.json --seed 3", TRAIN, "from-params");
  expect([read("printed"), read("from-params")]).toEqual([read("tuned"), read("tuned")]);
  ok("mf-train", "--params best.json -k 3", TRAIN, "overridden");
  expect(read("overridden")).toMatch(/^k 3$/m);
});

test("a result in format 1 opens whole", () => {
  const stored = fixture("formats/params-v1.json");
  ok("mf-train", "--params", stored, TRAIN, "model");
  expect(read("model")).toContain(JSON.stringify(JSON.parse(read(stored)).options).slice(-60));
  expectFailure(run("mf-train", "--params", write("other.json", "{}"), TRAIN), 1, /not from mf-tune --out/);
});

test("every candidate sees the folds of mf-train -v, on any number of threads", async () => {
  const options = { ...ONE, factors: [4, 9], costpL2: [0.01, 0.1] };
  const [serial, parallel] = [
    await tune(TRAIN, { ...options, threads: 1 }),
    await tune(TRAIN, { ...options, threads: 3 }),
  ];
  expect(parallel).toEqual(serial);
  const folds = ok("mf-train", "-v 5 -k 9 --seed 1 --json", TRAIN).stdout.trim().split("\n").slice(0, 5);
  expect(serial.candidates[3].folds).toEqual(folds.map((line) => JSON.parse(line).rmse));
});

test("a hinge loss picks the highest accuracy", async () => {
  const { best, candidates, measure } = await tune(asColumns(signs), {
    ...ONE,
    loss: "hinge",
    learningRate: [0.001, 0.1],
    costpL2: [0.01, 3],
  });
  const values = candidates.map(({ value }) => value);
  expect([measure, best.value]).toEqual(["accuracy", Math.max(...values)]);
  expect(best.value).toBeGreaterThan(Math.min(...values) + 0.05);
});

test("a candidate that diverges is marked, and the search goes on", () => {
  const flags = `-k 4 ${NO_L1} --costp-l2 0.1 --costq-l2 0.1 -t 3 -v 2 --table table.csv`;
  const { stdout, stderr } = ok("mf-tune", `${flags} -r 1000,0.1 --verbose`, TRAIN);
  expect(stdout).toMatch(/1000 +diverged\n.*0\.1 +\d\.\d{4}\n/);
  expect(stderr).toMatch(/candidate 1, fold 0: diverged\n.*candidate 2, fold 0: \d/);
  expect(read("table.csv")).toMatch(/,1000,NA\n/);
  expectFailure(run("mf-tune", `${flags} -r 1000`, TRAIN), 1, /every candidate diverged/);
});

test("a criterion that does not suit the loss is refused", () => {
  expectFailure(run("mf-tune", "-e accuracy", TRAIN), 2, /-e accuracy does not go with loss 0/);
});

withShared("recosystem's documented example", () => {
  test("is reproduced", () => {
    const data = shared("data/recosystem/smalltrain.txt");
    ok("mf-tune", `-k 10,20,30 -r 0.1,0.2 ${NO_L1} -t 10 --seed 1 --table table.csv`, data);
    const losses = csvRows("table.csv").map((row) => row[6]);
    expect(losses).toHaveLength(24);
    expect(Math.abs(Math.min(...losses) - 0.985)).toBeLessThan(0.025);

    const log = ok("mf-train", "-k 20 -l2 0.1,0.01 -t 10 --seed 1", data, "model")
      .stdout.trim()
      .split("\n")
      .slice(1)
      .map(numbers);
    expect(log[0][1]).toBeCloseTo(2.27, 1);
    expect(log[9][1]).toBeCloseTo(0.56, 1);
  });
});
