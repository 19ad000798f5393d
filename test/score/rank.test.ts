import fc from "fast-check";
import { expect, test } from "vitest";
import { evaluate } from "../../dist/index.js";
import { asColumns, mean, modelText, workspace } from "../support/index.js";

const { write } = workspace();
const B = 1;

function bruteForce(P, Q, positives) {
  const score = (u, i) => (P[u] && Q[i] ? P[u].reduce((sum, value, at) => sum + value * Q[i][at], 0) : B);
  const columns = Math.max(Q.length, ...positives.map(([, item]) => item + 1));
  const shares = [...new Set(positives.map(([user]) => user))].map((user) => {
    const own = new Set(positives.filter(([u]) => u === user).map(([, item]) => item));
    const negatives = Array.from({ length: columns }, (_, item) => item).filter((item) => !own.has(item));
    return [...own].map((item) => mean(negatives.map((other) => Number(score(user, other) >= score(user, item)))));
  });
  return { mpr: mean(shares.flat()), auc: 1 - mean(shares.map(mean)) };
}

async function expectBruteForce(P, Q, pairs) {
  const model = write("model", modelText(P, Q, { b: B }));
  const data = asColumns(pairs.map((pair) => [...pair, 1]));
  const [byRow, byColumn] = [
    bruteForce(P, Q, pairs),
    bruteForce(
      Q,
      P,
      pairs.map((pair) => pair.toReversed()),
    ),
  ];
  const expected = { 10: byRow.mpr, 11: byColumn.mpr, 12: byRow.auc, 13: byColumn.auc };
  for (const criterion of [10, 11, 12, 13]) {
    expect(await evaluate(model, data, { criterion })).toBeCloseTo(expected[criterion], 10);
  }
}

test("MPR and AUC equal a count over all pairs, with ties, unknown rows and ids past the model", async () => {
  const rows = fc.array(fc.option(fc.tuple(fc.nat(2), fc.nat(2))), { minLength: 13, maxLength: 20 });
  const pairs = fc.array(fc.tuple(fc.nat(22), fc.nat(22)), { minLength: 1, maxLength: 12 });
  await fc.assert(fc.asyncProperty(rows, rows, pairs, expectBruteForce), { seed: 1, numRuns: 40 });
});

test("also for a row with more than a thousand positives", async () => {
  const Q = Array.from({ length: 1500 }, (_, item) => [(item * 7) % 101, 0]);
  await expectBruteForce([[1, 0], [2, 0]], Q, Array.from({ length: 1100 }, (_, item) => [0, item])); // prettier-ignore
});
