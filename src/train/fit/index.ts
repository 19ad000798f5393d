// The second stage, the loop that every method shares: iterate, validate, report, and stop in time.
import type { Model } from "../../model/model.js";
import { MfError } from "../../runtime/errors.js";
import { Heap } from "../../runtime/heap.js";
import { sixDigits } from "../../runtime/wording.js";
import { findCriterion, type TopCriterion } from "../../score/criteria.js";
import { evaluate } from "../../score/evaluate.js";
import type { Evaluation } from "../../score/evaluation.js";
import type { Pairs } from "../../score/pairs.js";
import { judgeLists } from "../../score/top-quality.js";
import { type Fitted, snapshot } from "../finish/index.js";
import { trainingPairs } from "../grid/training-set.js";
import { methodOf } from "../methods/index.js";
import type { Prepared } from "../prepare/index.js";
import { activeOptions, lossOf, type Settings } from "../settings.js";
import type { Fit, Measure } from "../solvers/learner.js";
import { measurerInPlace } from "./in-place.js";

export class DivergenceError extends MfError {}

export interface IterationReport extends Fit {
  /** Counted from 0, as in LIBMF's table. */
  readonly iteration: number;
  readonly validation?: Measure;
  /** Under a method that is judged by its lists: that criterion on the validation pairs, without the training pairs. */
  readonly lists?: { readonly name: string; readonly value: number };
  /** Whether the run would save this iteration's model, if it ended now. */
  readonly isKept: boolean;
}

export interface FitPlan {
  readonly validation?: Pairs;
  /** Stop after this many iterations without gain on the validation pairs, and return the best iteration's model. */
  readonly earlyStop?: number;
  /** Hears of the settings once the method has chosen those that were open. */
  readonly onChosen?: (settings: Settings) => void;
  readonly onIteration?: (report: IterationReport) => void;
}

/** A warm start keeps the method's choices until the data have grown by this much. */
const GROWTH_TO_CHOOSE_AGAIN = 1.1;

async function withChoices(training: Prepared, plan: FitPlan): Promise<Prepared> {
  const { data, start } = training;
  const { open: unset = [], chosen: earlier, ...given } = training.settings;
  const { chooses, defaults } = methodOf(given);
  const isStale = earlier && !start?.isPartial && data.count > GROWTH_TO_CHOOSE_AGAIN * earlier.ratings;
  const open = [...unset, ...(isStale ? earlier.names : [])];
  if (open.length === 0 || !chooses) return training;
  const fresh = {
    ...given,
    ...Object.fromEntries(open.map((name) => [name, (defaults as Record<string, unknown>)[name]])),
  };
  const choices = await training.heap.scoped(() => chooses.choose({ ...training, settings: fresh }, open));
  const names = [...new Set([...open, ...(earlier?.names ?? [])])];
  const settings = { ...fresh, ...choices, chosen: { names, ratings: data.count } };
  plan.onChosen?.(settings);
  return { ...training, settings };
}

export async function fit(prepared: Prepared, plan: FitPlan = {}): Promise<Fitted> {
  const training = await withChoices(prepared, plan);
  const { settings, loss, pool } = training;
  const { earlyStop } = plan;
  const { judgedBy, validate: ownMeasure } = methodOf(settings);
  const learner = await methodOf(settings).start(training);
  const held = plan.validation && { test: plan.validation, pool, heap: new Heap() };
  // Otherwise each iteration needs a copy of its rows anyway.
  const isPlain = learner.rows && ownMeasure === undefined && !judgedBy && !earlyStop && !training.start;
  const measureInPlace = held && isPlain ? measurerInPlace(training, held.test) : undefined;
  let latest: Model | undefined;
  let best: { model?: Model; iteration: number; error: number } = { iteration: 0, error: Infinity };

  for (let iteration = 0; iteration < settings.iterations; iteration++) {
    const progress = await learner.iterate(iteration);
    if (!Number.isFinite(progress.objective)) throw divergence(training, iteration);
    let validation: Measure | undefined;
    let lists: IterationReport["lists"];
    if (measureInPlace) {
      validation = { value: await measureInPlace(learner.rows!()) };
    } else if (held) {
      latest = await snapshot(training, learner, latest);
      held.heap.reset();
      validation = await validate(latest, settings, held);
      held.heap.reset();
      lists = judgedBy ? await judge(latest, judgedBy, { ...held, exclude: trainingPairs(training.data) }) : undefined;
      if (judgedBy && !lists && iteration === 0) {
        const reason = `-p holds no new pair of a known user, so there is no ${judgedBy}`;
        if (!validation) throw new MfError(reason);
        training.notify(reason, "warning");
      }
    }

    const sign = findCriterion(lists?.name ?? loss.measure)?.higherIsBetter ? -1 : 1;
    const error = sign * ((lists ?? validation)?.value ?? 0);
    const isKept = !earlyStop || iteration === 0 || error < best.error;
    // The two snapshots take turns, so that keeping one costs no copy.
    if (isKept && earlyStop) [best, latest] = [{ model: latest, iteration, error }, best.model];
    plan.onIteration?.({ iteration, ...progress, validation, lists, isKept });
    if (earlyStop && iteration - best.iteration >= earlyStop) break;
  }
  return { training, learner, best: best.model ?? latest };
}

/** Undefined if no user's list can be judged. */
async function judge(model: Model, name: string, evaluation: Evaluation): Promise<IterationReport["lists"]> {
  const { values, audience } = await judgeLists(model, [findCriterion(name) as TopCriterion], evaluation);
  return audience.users > 0 ? { name, value: values[0] } : undefined;
}

/** What cross-validation prints unless it is given a criterion. */
export function defaultMeasure(settings: Settings): string {
  const { validate, judgedBy } = methodOf(settings);
  return validate === null ? judgedBy! : lossOf(settings).measure;
}

/** A method's own measure on held-out pairs: the va_ column of the table, and the default of cross-validation. */
export async function validate(model: Model, settings: Settings, evaluation: Evaluation): Promise<Measure | undefined> {
  const { validate: own } = methodOf(settings);
  if (own === null) return undefined;
  return (
    (await own?.(model, settings, evaluation)) ?? {
      value: await evaluate(model, findCriterion(model.loss.measure)!, evaluation),
    }
  );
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
