// The loop that every method shares: iterate, validate, report, and end with a model.
import type { Numbering } from "../data/numbering.js";
import { createSide, type Model, ROW, type Side, type SideName, SIDES } from "../model/model.js";
import { MfError } from "../runtime/errors.js";
import { Heap } from "../runtime/heap.js";
import { sixDigits } from "../runtime/wording.js";
import type { Pairs } from "../score/pairs.js";
import type { Fit, Measure, Training } from "./learner.js";
import { METHODS } from "./methods/index.js";
import { activeOptions, givesEveryIdARow, recordedOptions } from "./settings.js";
import { validate } from "./validation.js";

export class DivergenceError extends MfError {}

export interface IterationReport extends Fit {
  /** Counted from 0, as in LIBMF's table. */
  readonly iteration: number;
  readonly validation?: Measure;
  /** Whether the run would save this iteration's model, if it ended now. */
  readonly isKept: boolean;
}

export interface FitPlan extends Record<SideName, Numbering> {
  readonly validation?: Pairs;
  /** Stop after this many iterations without gain on the validation pairs, and return the best iteration's model. */
  readonly earlyStop?: number;
  readonly onIteration?: (report: IterationReport) => void;
}

export async function fit(
  training: Training,
  plan: FitPlan,
  start = METHODS[training.settings.method].start,
): Promise<Model> {
  const { settings, loss, pool } = training;
  const { earlyStop } = plan;
  const learner = await start(training);
  const model = blankModel(training, plan);
  const best = { model: earlyStop ? blankModel(training, plan) : model, iteration: 0, error: Infinity };
  const held = plan.validation && { test: plan.validation, pool, heap: new Heap() };

  for (let iteration = 0; iteration < settings.iterations; iteration++) {
    const progress = await learner.iterate(iteration);
    if (!Number.isFinite(progress.objective)) throw divergence(training, iteration);
    let validation: Measure | undefined;
    if (held) {
      learner.writeTo(model);
      held.heap.reset();
      validation = await validate(model, settings, held);
    }

    const error = (loss.measure === "accuracy" ? -1 : 1) * (validation?.value ?? 0);
    const isKept = !earlyStop || iteration === 0 || error < best.error;
    if (isKept) Object.assign(best, { iteration, error });
    if (isKept && (earlyStop || iteration === settings.iterations - 1)) learner.writeTo(best.model);
    plan.onIteration?.({ iteration, ...progress, validation, isKept });
    if (earlyStop && iteration - best.iteration >= earlyStop) break;
  }
  const { method, ...options } = recordedOptions(settings);
  return { ...best.model, origin: { method: method!, options, derived: learner.derived?.() } };
}

function divergence({ settings }: Training, iteration: number): DivergenceError {
  const remedy = activeOptions(settings).includes("learningRate")
    ? `Lower the learning rate (-r ${sixDigits(settings.learningRate / 10)}), and look`
    : "Look";
  return new DivergenceError(
    `training diverged in iteration ${iteration}`,
    `${remedy} for extreme values in the data and the options.`,
  );
}

/** A model whose states are final. Its factors are those of the model to go on from, if any. */
function blankModel(training: Training, plan: FitPlan): Model {
  const { data, settings, loss } = training;
  const { biased } = METHODS[settings.method];
  const k = settings.factors + (biased ? 2 : 0);
  const [users, items] = SIDES.map((side) => blankSide(training, side, createSide(plan[side], k)));
  return { loss, k, mean: loss.family === "oneClass" ? 0 : Math.fround(data.mean), biased, users, items };
}

function blankSide({ data, settings, start }: Training, name: SideName, side: Side): Side {
  const { states } = side;
  if (givesEveryIdARow(settings)) states.fill(ROW.UNSEEN);
  if (start) {
    side.factors.set(start[name].factors);
    start[name].states.forEach((state, row) => {
      if (state === ROW.TRAINED) states[row] = state;
    });
  }
  const { size, counts, rowAt } = data[name];
  for (let position = 0; position < size; position++) if (counts[position] > 0) states[rowAt[position]] = ROW.TRAINED;
  const trust = name === "users" ? data.grid.trust : undefined;
  for (const ends of trust ? [trust.trusters, trust.trusted] : []) {
    for (const position of ends) states[rowAt[position]] = ROW.TRAINED;
  }
  return side;
}
