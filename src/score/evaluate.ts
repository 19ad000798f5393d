// A criterion on stored pairs.
import { type Model, withoutLabels } from "../model/model.js";
import { sharedArray, sum } from "../runtime/arrays.js";
import type { Heap } from "../runtime/heap.js";
import type { Pool } from "../runtime/pool.js";
import { claim, defineTask, type Share } from "../runtime/task.js";
import { type Criterion, findCriterion, finishMean, type PointCriterion } from "./criteria.js";
import { scorePair, toPrediction } from "./pair-score.js";
import { countPairs, type Pairs, visitPairs } from "./pairs.js";

export interface Evaluation {
  readonly test: Pairs;
  /** Pairs that may not be listed. Only the top-K criteria take them. */
  readonly exclude?: Pairs;
  readonly pool: Pool;
  /** Space to use instead of a new memory. */
  readonly heap?: Heap;
}

interface SumJob {
  readonly model: Model;
  readonly test: Pairs;
  readonly criterion: string;
  readonly sums: Float64Array;
}

const sumTerms = defineTask(import.meta.url, function sumTerms(job: SumJob & Share) {
  const { model, test, sums } = job;
  const { term } = findCriterion(job.criterion) as PointCriterion;
  for (const stretch of claim(job)) {
    const total = new Float64Array(1);
    const add = (user: number, item: number, value: number): void => {
      const score = scorePair(model, user, item);
      total[0] += term(value, toPrediction(model, user, item, score), score);
    };
    visitPairs(test, add, [test.stretches[stretch]]);
    sums[stretch] = total[0];
  }
});

export async function evaluate(model: Model, criterion: Criterion, evaluation: Evaluation): Promise<number> {
  const { test, pool } = evaluation;
  if (criterion.kind === "top") return (await import("./top-quality.js")).measureTopLists(model, criterion, evaluation);
  if (criterion.kind === "rank") return (await import("./rank.js")).measureRanks(model, criterion, evaluation);
  const count = countPairs(test);
  const sums = sharedArray(Float64Array, test.stretches.length);
  pool.expect(count * (model.k + 20));
  await pool.share(sumTerms, { model: withoutLabels(model), test, criterion: criterion.name, sums }, sums.length);
  return finishMean(criterion, sum(sums), count);
}
