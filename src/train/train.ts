// From a source of ratings through the first two stages. The caller finishes, into memory or into a file.
import type { ReadOptions } from "../data/options.js";
import type { Context } from "../data/reading.js";
import type { Source } from "../data/source.js";
import { valuesFor } from "../model/losses.js";
import { type Model, SIDES } from "../model/model.js";
import { type Notify, UsageError } from "../runtime/errors.js";
import { alignIds, readAgainstModel } from "../score/model-reading.js";
import { countUnknown, pairsOf } from "../score/pairs.js";
import { describeUnknown } from "../score/predict.js";
import { blankModel, type Fitted } from "./finish/index.js";
import { fit, type IterationReport } from "./fit/index.js";
import { type Gate, refuseIfWorse } from "./gate.js";
import { wholeSet } from "./grid/training-set.js";
import type { ModelOptions } from "./options.js";
import { type DataRequest, type Dataset, withDataset } from "./prepare/index.js";
import { lossOf, nameOfMethod, resolveSettings, resumedSettings, type Settings } from "./settings.js";

export interface DataSummary {
  readonly ratings: number;
  readonly users: number;
  readonly items: number;
  readonly mean: number;
  readonly deviation: number;
  readonly repeats: number;
}

export interface TrainHooks {
  readonly onRead?: () => void;
  readonly onStart?: (data: DataSummary) => void;
  readonly onChosen?: (settings: Settings) => void;
  readonly onIteration?: (report: IterationReport) => void;
}

export interface TrainRequest extends DataRequest, TrainHooks {
  readonly settings: Settings;
  readonly validation?: Source;
  readonly earlyStop?: number;
  /** Needs `validation`. */
  readonly gate?: Gate;
}

export function train(request: TrainRequest, context: Context): Promise<Fitted> {
  if (request.earlyStop && !request.validation) throw new UsageError("--early-stop needs -p, a file to validate on");
  return withDataset(request, request.settings, context, (dataset) => trainOn(dataset, request, context));
}

/** Uses up the dataset: its ratings are sorted where they lie. */
export async function trainOn(
  dataset: Dataset,
  request: Omit<TrainRequest, "source"> & { readonly hasFeatures?: boolean },
  context: Context,
): Promise<Fitted> {
  const { settings } = request;
  const sides = { users: dataset.users.numbering, items: dataset.items.numbering };
  const heldOut =
    request.validation &&
    (await readAgainstModel(
      request.validation,
      { ...valuesFor(lossOf(settings)), neededBy: nameOfMethod(settings) },
      request.reading,
      context,
    ));
  const validation = heldOut ? pairsOf(heldOut, sides) : undefined;
  request.onRead?.();

  const whole = await dataset.whole(settings);
  const training = request.hasFeatures === false ? { ...whole, data: { ...whole.data, features: undefined } } : whole;
  if (heldOut) {
    describeUnknown(heldOut.name, countUnknown(validation!, blankModel(training, 0)), heldOut.count, context.notify);
  }
  const { count, mean, deviation, grid } = wholeSet(training.data.grid);
  const [users, items] = SIDES.map((side) => dataset.ratings[side].ids.size);
  request.onStart?.({ ratings: count, users, items, mean, deviation, repeats: grid.repeats });
  const { earlyStop, onChosen, onIteration } = request;
  const fitted = await fit(training, { validation, earlyStop, onChosen, onIteration });
  return request.gate && heldOut ? refuseIfWorse(request.gate, fitted, heldOut) : fitted;
}

/** The settings of a run, and how to read its files: as given, or as the model that it goes on from has them. */
export function planTraining(
  options: ModelOptions,
  reading: ReadOptions,
  init: Model | undefined,
  notify: Notify,
): Pick<TrainRequest, "settings" | "reading" | "init"> {
  if (!init) return { settings: resolveSettings(options, notify), reading };
  const aligned = alignIds(init, reading, notify);
  return { settings: resumedSettings(init, options, notify), reading: aligned.reading, init: aligned.model };
}
