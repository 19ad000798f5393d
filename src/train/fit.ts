// The loop that every method shares: iterate, validate, report, and end with a model.
import type { Numbering } from "../data/numbering.js";
import { isImplicit } from "../model/losses.js";
import { createSide, type Model, ROW, SIDES, type SideName } from "../model/model.js";
import { MfError } from "../runtime/errors.js";
import { Heap } from "../runtime/heap.js";
import { sixDigits } from "../runtime/wording.js";
import type { Pairs } from "../score/pairs.js";
import type { Fit, Learner, Measure, Training } from "./learner.js";
import { startSgd } from "./methods/basic.js";
import { startOneClass } from "./methods/one-class.js";
import { recordedOptions } from "./settings.js";
import { validate } from "./validation.js";

export class DivergenceError extends MfError {}

export interface IterationReport extends Fit {
  /** Counted from 0, as in LIBMF's table. */
  readonly iteration: number;
  readonly validation?: Measure;
}

export interface FitPlan extends Record<SideName, Numbering> {
  readonly validation?: Pairs;
  readonly onIteration?: (report: IterationReport) => void;
}

export async function fit(training: Training, plan: FitPlan): Promise<Model> {
  const { settings, pool } = training;
  const learner: Learner = await (training.loss.family === "oneClass" ? startOneClass(training) : startSgd(training));
  const model = blankModel(training, plan);
  const heap = plan.validation && new Heap();

  for (let iteration = 0; iteration < settings.iterations; iteration++) {
    const progress = await learner.iterate(iteration);
    if (!Number.isFinite(progress.objective)) {
      throw new DivergenceError(
        `training diverged in iteration ${iteration}`,
        `Lower the learning rate (-r ${sixDigits(settings.learningRate / 10)}), and look for extreme values in the data.`,
      );
    }
    let validation: Measure | undefined;
    if (plan.validation) {
      learner.writeTo(model);
      heap?.reset();
      validation = await validate(model, settings, { test: plan.validation, pool, heap });
    }
    plan.onIteration?.({ iteration, ...progress, validation });
  }
  learner.writeTo(model);
  return model;
}

/** A model whose states are final and whose factors are yet to be written. */
function blankModel({ data, settings, loss }: Training, plan: FitPlan): Model {
  const k = settings.factors;
  const [users, items] = SIDES.map((name) => {
    const side = createSide(plan[name], k);
    if (isImplicit(loss)) side.states.fill(ROW.UNSEEN);
    const { size, counts, rowAt } = data[name];
    for (let position = 0; position < size; position++)
      if (counts[position] > 0) side.states[rowAt[position]] = ROW.TRAINED;
    return side;
  });
  const mean = loss.family === "oneClass" ? 0 : Math.fround(data.mean);
  return {
    loss,
    k,
    mean,
    biased: false,
    users,
    items,
    origin: { method: "basic", options: recordedOptions(settings) },
  };
}
