// Each loss's own measure on held-out pairs: the va_ column of the table, and the default of cross-validation.
import { factorsOf, type Model, SIDES } from "../model/model.js";
import { Heap } from "../runtime/heap.js";
import { keyOf, Random } from "../runtime/random.js";
import { findCriterion, logisticLoss } from "../score/criteria.js";
import { evaluate, type Evaluation } from "../score/evaluate.js";
import { scorePair } from "../score/pair-score.js";
import { countPairs, type Pairs, visitPairs } from "../score/pairs.js";
import type { Measure, Settings } from "./learner.js";
import { oneClassError } from "./methods/one-class.js";
import { DenseRows } from "./rows/dense-rows.js";

export async function validate(model: Model, settings: Settings, evaluation: Evaluation): Promise<Measure> {
  const { measure } = model.loss;
  if (measure === "bprloss") return { value: rankingLoss(model, evaluation.test, settings.seed) };
  if (measure === "sqerror") return squaredError(model, evaluation.test, settings, evaluation.heap ?? new Heap());
  return { value: await evaluate(model, findCriterion(measure)!, evaluation) };
}

/** Each pair meets the same negative in every iteration, so that a change in the figure is a change in the model. */
function rankingLoss(model: Model, test: Pairs, seed: number): number {
  const side = model.loss.ranks!;
  const random = new Random(keyOf(seed, "validation"));
  let total = 0;
  visitPairs(test, (user, item) => {
    const negative = random.below(model[side].rows);
    const rival = side === "items" ? scorePair(model, user, negative) : scorePair(model, negative, item);
    total += logisticLoss(scorePair(model, user, item) - rival);
  });
  return total / countPairs(test);
}

/** The training error's two terms, with the held-out pairs as the observed cells. */
function squaredError(model: Model, test: Pairs, settings: Settings, heap: Heap): Measure {
  const [users, items] = SIDES.map((side) => {
    const rows = new DenseRows(heap, model[side].rows, model.k);
    for (let row = 0; row < rows.count; row++) {
      rows.floats.set(factorsOf(model[side], row, model.k), rows.factorsAt(row));
    }
    return rows.moments();
  });
  const observed = { asObserved: 0, asUnobserved: 0 };
  visitPairs(test, (user, item) => {
    const score = scorePair(model, user, item);
    observed.asObserved += (1 - score) ** 2;
    if (user < users.count && item < items.count) observed.asUnobserved += (settings.unobservedTarget - score) ** 2;
  });
  return oneClassError(observed, users, items, settings);
}
