// A search by cross-validation, from a source of ratings to the winner and, if wanted, its model.
import type { ReadOptions } from "../data/options.js";
import type { Context } from "../data/reading.js";
import type { Loss } from "../model/losses.js";
import type { Model } from "../model/model.js";
import { MfError, UsageError } from "../runtime/errors.js";
import { option, pick, type Values } from "../runtime/options.js";
import { CRITERION, findCriterion } from "../score/criteria.js";
import { type DataRequest, withDataset } from "../train/dataset.js";
import { FOLDS } from "../train/options.js";
import { lossOf } from "../train/settings.js";
import { trainOn, type TrainHooks } from "../train/train.js";
import { CANDIDATE_OPTIONS, candidatesOf } from "./candidates.js";
import { localRunner } from "./local-runner.js";
import { byMerit, type Outcome, search, type TrialReport } from "./search.js";
import { checkFolds } from "./trial.js";

export const DEFAULT_FOLDS = 5;

export const TUNE_OPTIONS = {
  ...CANDIDATE_OPTIONS,
  folds: FOLDS,
  criterion: option("-e, --criterion <criterion>", CRITERION, "what to optimise (default: the loss's own measure)"),
};

export interface TuneRequest extends Pick<DataRequest, "source" | "trust"> {
  readonly reading: ReadOptions;
  readonly options: Values<typeof TUNE_OPTIONS>;
  readonly onTrial?: (report: TrialReport) => void;
  /** Hears of the results before the winner is trained. */
  readonly onTuned?: (tuning: Tuning) => void;
  /** If present, the winner is trained on all the data. */
  readonly finalTraining?: TrainHooks;
}

export interface Tuning {
  readonly measure: string;
  readonly higherIsBetter: boolean;
  readonly folds: number;
  /** In the order of the grid. */
  readonly outcomes: Outcome[];
  readonly best: Outcome & { value: number };
}

function checkCriterion(name: string, loss: Loss): void {
  const criterion = findCriterion(name)!;
  if (criterion.kind !== "point") return;
  if (criterion.domain === "signs" ? loss.family === "binary" : loss.family === "real") return;
  throw new UsageError(`-e ${name} does not go with loss ${loss.code}`);
}

export async function tune(request: TuneRequest, context: Context): Promise<{ tuning: Tuning; model?: Model }> {
  const { folds = DEFAULT_FOLDS, method } = request.options;
  // The error of loss 12 falls with -a whatever the lists are like, so it cannot choose among such candidates.
  const criterion = request.options.criterion ?? (method === "als" ? "ndcg@10" : undefined);
  const candidates = candidatesOf(pick(CANDIDATE_OPTIONS, request.options), context.notify);
  const widest = candidates.reduce((a, b) => (b.factors > a.factors ? b : a));
  if (criterion) checkCriterion(criterion, lossOf(widest));
  const measure = criterion ?? lossOf(widest).measure;
  const higherIsBetter = findCriterion(measure)?.higherIsBetter ?? false;

  return withDataset(request, widest, context, async (dataset) => {
    const grid = await dataset.grid(widest, { folds, keepRatings: request.finalTraining !== undefined });
    checkFolds(dataset.ratings.name, grid);
    const runner = localRunner(grid, context.pool);
    const outcomes = await search({ candidates, folds, criterion, higherIsBetter, runner, onTrial: request.onTrial });

    const [best] = outcomes.toSorted(byMerit(higherIsBetter));
    if (best.value === null) throw new MfError("every candidate diverged", "Try lower learning rates with -r.");
    const tuning = { measure, higherIsBetter, folds, outcomes, best: { ...best, value: best.value } };
    request.onTuned?.(tuning);
    if (!request.finalTraining) return { tuning };
    const training = { settings: best.settings, reading: request.reading, ...request.finalTraining };
    return { tuning, model: await trainOn(dataset, training, context) };
  });
}
