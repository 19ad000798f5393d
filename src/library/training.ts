import { READ_OPTIONS } from "../data/options.js";
import { pick } from "../runtime/options.js";
import type { IterationReport } from "../train/fit.js";
import { DISK, MODEL_OPTIONS } from "../train/options.js";
import { lossOf, recordedOptions, resolveSettings } from "../train/settings.js";
import { train as trainModel } from "../train/train.js";
import type { Outcome } from "../tune/search.js";
import { TUNE_OPTIONS, tune as tuneOptions } from "../tune/tune.js";
import { argument, call, callback, DATA, toSource } from "./call.js";
import { toHandle } from "./model-handle.js";
import type {
  Candidate,
  Data,
  Model,
  TrainOptions,
  TrainProgress,
  TuneOptions,
  TuneProgress,
  TuneResult,
} from "./types.js";

const TRAIN = {
  ...MODEL_OPTIONS,
  ...READ_OPTIONS,
  validation: argument(DATA),
  disk: DISK,
  onProgress: callback<TrainProgress>(),
};

/** Fits a model, as mf-train does. */
export function train(data: Data, options: TrainOptions = {}): Promise<Model> {
  return call(options, TRAIN, async (values, context) => {
    const settings = resolveSettings(pick(MODEL_OPTIONS, values), context.notify);
    const onIteration = ({ iteration, training, validation, objective }: IterationReport): void =>
      values.onProgress?.({
        iteration,
        iterations: settings.iterations,
        measure: lossOf(settings).measure,
        training: training.value,
        validation: validation?.value,
        objective,
      });
    const { validation, disk } = values;
    const request = {
      source: toSource(data),
      reading: pick(READ_OPTIONS, values),
      settings,
      validation,
      disk,
      onIteration,
    };
    return toHandle(await trainModel(request, context));
  });
}

const TUNE = { ...TUNE_OPTIONS, ...READ_OPTIONS, onProgress: callback<TuneProgress>() };

function toCandidate({ settings, value, folds }: Outcome): Candidate {
  return { options: recordedOptions(settings), value: value ?? NaN, folds: folds.map((result) => result ?? NaN) };
}

/** Cross-validates every combination of the given values, as mf-tune does. */
export function tune(data: Data, options: TuneOptions = {}): Promise<TuneResult> {
  return call(options, TUNE, async (values, context) => {
    const request = {
      source: toSource(data),
      reading: pick(READ_OPTIONS, values),
      options: pick(TUNE_OPTIONS, values),
      onTrial: ({ done, total }: TuneProgress) => values.onProgress?.({ done, total }),
    };
    const { measure, best, outcomes } = (await tuneOptions(request, context)).tuning;
    return { measure, best: toCandidate(best), candidates: outcomes.map(toCandidate) };
  });
}
