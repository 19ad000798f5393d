import { expect, test } from "vitest";
import { Pace } from "../../dist/tune/pace.js";
import { comparableValue } from "../../dist/tune/search.js";

test("the time left goes by the work that is left, and by no trial that was only looked up", () => {
  let now = 0;
  const pace = new Pace(() => now);
  pace.plan(100);
  expect(pace.finish(50, true)).toBeUndefined();
  now = 2000;
  expect(pace.finish(10)).toBe(8);
});

test("a candidate that was dropped on an easy fold stays behind the winner", () => {
  const best = { folds: [1, 3], value: 2 };
  expect([{ folds: [1.5], value: 1.5 }, best].map((outcome) => comparableValue(outcome, best))).toEqual([2.5, 2]);
});
