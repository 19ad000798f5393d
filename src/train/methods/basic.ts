import { type Model, SIDES } from "../../model/model.js";
import { exportFactors, importFactors, randomize, startKey } from "../factors.js";
import type { Fit, Learner, Training } from "../learner.js";
import type { Penalty } from "../options.js";
import { SgdEngine } from "../sgd/engine.js";

/** A mean loss this large, in units of the values' spread, is a run that has blown up but not yet overflowed. */
const RUNAWAY_LOSS = 1e6;

/** A model does not keep its accumulators. A row that goes on training gets about what twenty iterations leave. */
const RESUMED_ACCUMULATOR = 1;

/** An accumulator that leaves no step. */
const FROZEN = 1e30;

/**
 * What real values are divided by. LIBMF takes their standard deviation, and diverges where that is small beside
 * their mean (constant values), their extremes (play counts) or the L2 penalty. A step overshoots once a value is
 * above about 1 / rate, so those set floors. The objective is the same at any scale; only the steps change.
 */
export function valueScaleOf({ data, settings, loss }: Training): number {
  if (loss.family !== "real") return 1;
  const leastForPenalty = loss.name === "l2" ? settings.learningRate * Math.max(...settings.l2) : 0;
  return Math.max(data.deviation, Math.abs(data.mean) / 8, data.extreme / 12, leastForPenalty, 1e-30);
}

/**
 * LIBMF's model. Minimises, over the ratings, loss(r, p·q) + λ₁(‖p‖₁ + ‖q‖₁) + λ₂(‖p‖² + ‖q‖²), by SGD with twin
 * learning rates. An unknown user or item is predicted the mean.
 */
export async function startSgd(training: Training, { frozenItems = false } = {}): Promise<Learner> {
  const { data, settings, loss, heap, start } = training;
  const k = settings.factors;
  const scale = valueScaleOf(training);
  const factorScale = Math.sqrt(scale);
  // The loss shrinks by lossScale when the values shrink by scale, and the penalties must shrink with it.
  const lossScale = loss.name === "l2" ? scale * scale : scale;
  const rescale = ([p, q]: Penalty, by: number): Penalty => [(p * by) / lossScale, (q * by) / lossScale];
  const engine = new SgdEngine(training, {
    valueScale: 1 / scale,
    l1: rescale(settings.l1, factorScale),
    l2: rescale(settings.l2, scale),
    negativeSide: loss.ranks,
  });
  for (const side of SIDES) {
    const rows = engine[side];
    randomize(heap, rows, k, startKey(settings.seed, side), 0, Math.sqrt(1 / k));
    const resume = (position: number): void =>
      rows.setAccumulators(position, frozenItems ? FROZEN : 1 + RESUMED_ACCUMULATOR * rows.axis.counts[position]);
    if (start) importFactors(rows, k, factorScale, start[side], k, resume);
  }
  await engine.settle();

  return {
    async iterate(iteration): Promise<Fit> {
      // The first iteration trains the slow factors alone, so the fast ones keep a large step (PAKDD 2015).
      const met = await engine.pass(iteration, iteration === 0 && !start && settings.l1.every((l1) => l1 === 0));
      const objective = met.loss / data.count > RUNAWAY_LOSS ? NaN : (met.loss + (await engine.settle())) * lossScale;
      const mean = loss.measure === "accuracy" ? met.correct / data.count : (met.loss * lossScale) / data.count;
      return { training: { value: loss.measure === "rmse" ? Math.sqrt(mean) : mean }, objective };
    },
    writeTo(model: Model): void {
      for (const side of SIDES) exportFactors(engine[side], k, factorScale, model[side], k);
    },
  };
}
