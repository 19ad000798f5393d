import { describe, expect, test } from "vitest";
import { audit, saveModel, train } from "../../dist/index.js";
import {
  asColumns,
  asText,
  expectClose,
  expectFailure,
  readRows,
  seededRandom,
  shared,
  TEST,
  TRAIN,
  withShared,
  workspace,
} from "../support/index.js";

const { ok, path, read, run, write } = workspace();
const random = seededRandom(1);
const stars = () => (1 + random.below(10)) / 2;
const isolated = Array.from({ length: 300 }, (_, id) => [id, id, stars()]);

/** Through a file, so that the audit has only its six digits. */
async function saved(rows, options, name = "model") {
  await saveModel(await train(asColumns(rows), options), path(name));
  return path(name);
}

async function check(name, rows, model, options) {
  const { checks } = await audit(asColumns(rows), model, { showRatings: true, ...options });
  return checks.find((found) => found.name === name);
}

describe("the average", () => {
  test("gives away a model's one rating, which is printed only when asked for", () => {
    ok("mf-train", write("one", "ann up 4.25\n"), "model");
    const result = run("mf-audit", "one model");
    expect([result.status, result.stdout]).toEqual([
      3,
      expect.stringMatching(/^The average: FINDING\n.*Recovered 1 of 1 rating.*Remedy/s),
    ]);
    expect(result.stdout + run("mf-audit", "--json one model").stdout).not.toContain("4.25");
    expect(run("mf-audit", "--show-ratings one model").stdout).toContain("ann\tup\t4.25");
    expect(run("mf-audit", "--max-advantage 1 one model").status).toBe(0);
  });

  const rows = readRows(TRAIN).slice(0, 1000);
  test.each([
    ["appended", [...rows, [3, 4, 1.5]]],
    ["of a new user, in mid-file", rows.toSpliced(400, 0, [777, 4, 1.5])],
    ["of a known user, in mid-file", rows.toSpliced(400, 0, [rows[0][0], rows[1][1], 1.5])],
  ])("of two releases gives away one rating that is %s", async (_where, more) => {
    const found = await check("previous", more, await saved(more), { previous: await saved(rows, {}, "old") });
    expect(found.verdict).toBe("finding");
    expectClose(
      found.ratings.map(({ value }) => value),
      [1.5],
      0.02,
    );
  });

  test("of releases that are none or many ratings apart gives away nothing", async () => {
    const previous = await saved(rows, {}, "old");
    for (const more of [rows, readRows(TRAIN).slice(0, 1500)]) {
      expect(await check("previous", more, await saved(more), { previous })).toMatchObject({ verdict: "clean" });
    }
  });
});

describe("a known seed", () => {
  const chains = Array.from({ length: 300 }, (_, item) => [Math.floor(item / 3), item, stars()]);
  test.each([
    ["one iteration", isolated, {}],
    ["a fast part", isolated, { factors: 20, l2: 0.02 }],
    ["five iterations", isolated, { iterations: 5 }],
    ["an L1 penalty", isolated, { l1: 0.01 }],
    ["labels on another scale", isolated.map(([user, item, value]) => [`u${user}`, `i${item}`, 20 * value]), {}],
    ["a binary loss", isolated.map(([user, item, value]) => [user, item, value > 2.5 ? 1 : -1]), { loss: "log" }],
    ["three ratings a user", chains, {}],
  ])("gives away the ratings after %s", async (_name, rows, options) => {
    const found = await check("seed", rows, await saved(rows, { iterations: 1, seed: 0, ...options }));
    expect(found).toMatchObject({ verdict: "finding", figures: { matched: true } });
    expect(found.ratings.length).toBeGreaterThan(0.9 * rows.length);
    const truth = new Map(rows.map(([, item, value]) => [item, value]));
    expectClose(
      found.ratings.map(({ item, value }) => value / truth.get(item)),
      found.ratings.map(() => 1),
      0.01,
    );
  });

  test("is not found in the same run from a fresh seed, unless it is given", async () => {
    const model = await saved(isolated, { iterations: 1, seed: 8_123_456_789_012 });
    expect(await check("seed", isolated, model)).toMatchObject({
      verdict: "clean",
      figures: { matched: false, recovered: 0 },
    });
    expect(await check("seed", isolated, model, { seed: 8_123_456_789_012 })).toMatchObject({ verdict: "finding" });
  });

  test("is recognised after a full training, which is no finding where no row can be solved", async () => {
    const rows = readRows(TRAIN);
    expect(await check("seed", rows, await saved(rows, { factors: 20, seed: 42 }))).toMatchObject({
      verdict: "clean",
      figures: { matched: true },
    });
  });

  test("is tried without the data's values", async () => {
    const model = await saved(isolated, { iterations: 1, seed: 0 });
    const { figures } = await check(
      "seed",
      isolated.map(([user, item]) => [user, item, stars()]),
      model,
    );
    expect(figures.tried).toBe(300);
    expect(figures.recovered).toBeLessThan(50);
  });
});

test("a check that cannot run says so, and is not counted as passed", async () => {
  write(
    "libmf",
    read(await saved(readRows(TRAIN)))
      .split("#")[0]
      .replace("e0\n", "\n"),
  );
  const { checks } = JSON.parse(ok("mf-audit", "--json", TRAIN, "libmf").stdout);
  expect(checks.map(({ verdict }) => verdict)).toEqual(["clean", "not run", "not run", "not run"]);
  expect(ok("mf-audit", TRAIN, "libmf").stdout).toMatch(
    /A known seed: not run\n.*not from mf-train.*0 findings in the 1 of 4 checks that ran/s,
  );
  expectFailure(run("mf-audit", write("other", "a b 1\n"), "libmf"), 1, /that the model does not know/);
});

test("an overfitted model tells its ratings from held-out ones, but not from a sample of its own", async () => {
  const rows = readRows(TRAIN);
  const model = await saved(rows, { factors: 50, l2: 0.001, iterations: 60, seed: 5 });
  const found = await check("memorised", rows, model, { holdout: TEST });
  expect([found.verdict, found.figures.auc > 0.9]).toEqual(["finding", true]);
  for (const { training, heldOut } of found.figures.byUserRatings) expect(training).toBeLessThan(heldOut / 4);

  const control = await check("memorised", rows, model, {
    holdout: write("own", asText(rows.filter((_, n) => n % 4 === 0))),
  });
  expect([control.verdict, control.figures.auc]).toEqual(["clean", expect.closeTo(0.5, 1)]);
});

withShared("on filmtrust", () => {
  test.each([
    ["-k 100 -l2 0.001 -t 100", 3],
    ["--method bias", 0],
  ])("%s ends the audit with status %i", (flags, status) => {
    const [data, held] = ["train", "test"].map((name) => shared(`data/filmtrust/${name}.txt`));
    ok("mf-train", flags, "-s 1", data, "model");
    expect(run("mf-audit", "--holdout", held, data, "model").status).toBe(status);
  });
});
