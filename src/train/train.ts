// From a source of ratings to a model.
import type { ReadOptions } from "../data/options.js";
import type { Context } from "../data/reading.js";
import type { Source } from "../data/source.js";
import { valuesFor } from "../model/losses.js";
import type { Model } from "../model/model.js";
import { type Notify, UsageError } from "../runtime/errors.js";
import { alignIds, readAgainstModel } from "../score/model-reading.js";
import { pairsWithNotice } from "../score/pairs.js";
import { type DataRequest, type Dataset, withDataset } from "./dataset.js";
import { fit, type IterationReport } from "./fit.js";
import type { Settings } from "./learner.js";
import type { ModelOptions } from "./options.js";
import { lossOf, resolveSettings, resumedSettings } from "./settings.js";
import { wholeSet } from "./training-set.js";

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
  readonly onIteration?: (report: IterationReport) => void;
}

export interface TrainRequest extends DataRequest, TrainHooks {
  readonly settings: Settings;
  readonly validation?: Source;
  readonly earlyStop?: number;
}

export function train(request: TrainRequest, context: Context): Promise<Model> {
  if (request.earlyStop && !request.validation) throw new UsageError("--early-stop needs -p, a file to validate on");
  return withDataset(request, request.settings, context, (dataset) => trainOn(dataset, request, context));
}

/** Uses up the dataset: its ratings are sorted where they lie. */
export async function trainOn(
  dataset: Dataset,
  request: Omit<TrainRequest, "source">,
  context: Context,
): Promise<Model> {
  const { settings } = request;
  const loss = lossOf(settings);
  const sides = { users: dataset.users.numbering, items: dataset.items.numbering };
  const heldOut =
    request.validation && (await readAgainstModel(request.validation, valuesFor(loss), request.reading, context));
  const validation = heldOut ? pairsWithNotice(heldOut, sides, context.notify) : undefined;
  request.onRead?.();

  const { heap, start, holdsKnownRows } = dataset;
  const data = wholeSet(await dataset.grid(settings));
  const { users, items } = dataset.ratings;
  const { count, mean, deviation, grid } = data;
  request.onStart?.({
    ratings: count,
    users: users.ids.size,
    items: items.ids.size,
    mean,
    deviation,
    repeats: grid.repeats,
  });
  // The mean of a few new ratings is no replacement for that of all the earlier ones.
  const keptMean = start && dataset.isPartial ? start.mean : mean;
  return fit(
    { data: { ...data, mean: keptMean }, settings, loss, heap, pool: context.pool, start, holdsKnownRows },
    { ...sides, validation, earlyStop: request.earlyStop, onIteration: request.onIteration },
  );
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
