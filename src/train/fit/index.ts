// The second stage, the loop that every method shares: iterate, validate, report, and stop in time.
import type { Model } from "../../model/model.js";
import { MfError } from "../../runtime/errors.js";
import { Heap } from "../../runtime/heap.js";
import { sixDigits } from "../../runtime/wording.js";
import { findCriterion } from "../../score/criteria.js";
import { evaluate } from "../../score/evaluate.js";
import type { Evaluation } from "../../score/evaluation.js";
import type { Pairs } from "../../score/pairs.js";
import { type Fitted, snapshot } from "../finish/index.js";
import { methodOf } from "../methods/index.js";
import type { Prepared } from "../prepare/index.js";
import { activeOptions, type Settings } from "../settings.js";
import type { Fit, Measure } from "../solvers/learner.js";

export class DivergenceError extends MfError {}

export interface IterationReport extends Fit {
  /** Counted from 0, as in LIBMF's table. */
  readonly iteration: number;
  readonly validation?: Measure;
  /** Whether the run would save this iteration's model, if it ended now. */
  readonly isKept: boolean;
}

export interface FitPlan {
  readonly validation?: Pairs;
  /** Stop after this many iterations without gain on the validation pairs, and return the best iteration's model. */
  readonly earlyStop?: number;
  readonly onIteration?: (report: IterationReport) => void;
}

export async function fit(training: Prepared, plan: FitPlan = {}): Promise<Fitted> {
  const { settings, loss, pool } = training;
  const { earlyStop } = plan;
  const learner = await methodOf(settings).start(training);
  const held = plan.validation && { test: plan.validation, pool, heap: new Heap() };
  const sign = findCriterion(loss.measure)?.higherIsBetter ? -1 : 1;
  let latest: Model | undefined;
  let best: { model?: Model; iteration: number; error: number } = { iteration: 0, error: Infinity };

  for (let iteration = 0; iteration < settings.iterations; iteration++) {
    const progress = await learner.iterate(iteration);
    if (!Number.isFinite(progress.objective)) throw divergence(training, iteration);
    let validation: Measure | undefined;
    if (held) {
      latest = snapshot(training, learner, latest);
      held.heap.reset();
      validation = await validate(latest, settings, held);
    }

    const error = sign * (validation?.value ?? 0);
    const isKept = !earlyStop || iteration === 0 || error < best.error;
    // The two snapshots take turns, so that keeping one costs no copy.
    if (isKept && earlyStop) [best, latest] = [{ model: latest, iteration, error }, best.model];
    plan.onIteration?.({ iteration, ...progress, validation, isKept });
    if (earlyStop && iteration - best.iteration >= earlyStop) break;
  }
  return { learner, best: best.model ?? latest };
}

/** A method's own measure on held-out pairs: the va_ column of the table, and the default of cross-validation. */
export async function validate(model: Model, settings: Settings, evaluation: Evaluation): Promise<Measure> {
  const own = await methodOf(settings).validate?.(model, settings, evaluation);
  return own ?? { value: await evaluate(model, findCriterion(model.loss.measure)!, evaluation) };
}

function divergence({ settings }: Prepared, iteration: number): DivergenceError {
  const remedy = activeOptions(settings).includes("learningRate")
    ? `Lower the learning rate (-r ${sixDigits(settings.learningRate / 10)}), and look`
    : "Look";
  return new DivergenceError(
    `training diverged in iteration ${iteration}`,
    `${remedy} for extreme values in the data and the options.`,
  );
}
