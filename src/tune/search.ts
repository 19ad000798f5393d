// Which trials to run, and who has won.
import { range, sum } from "../runtime/arrays.js";
import type { Settings } from "../train/learner.js";
import type { Trial, TrialResult, TrialRunner } from "./trial.js";

export interface Outcome {
  readonly settings: Settings;
  /** The criterion on the first so many folds. */
  readonly folds: TrialResult[];
  /** Their mean, or null if one diverged. */
  readonly value: number | null;
}

export interface TrialReport {
  readonly candidate: number;
  readonly fold: number;
  readonly value: TrialResult;
  readonly done: number;
  readonly total: number;
}

export interface Search {
  readonly candidates: Settings[];
  readonly folds: number;
  readonly criterion?: string;
  readonly higherIsBetter: boolean;
  readonly runner: TrialRunner;
  readonly onTrial?: (report: TrialReport) => void;
}

/** Better first: those that went through more folds, then by value. Ties keep the order of the grid. */
export function byMerit(higherIsBetter: boolean): (a: Outcome, b: Outcome) => number {
  return (a, b) => {
    if (a.value === null || b.value === null) return Number(a.value === null) - Number(b.value === null);
    return b.folds.length - a.folds.length || (higherIsBetter ? b.value - a.value : a.value - b.value);
  };
}

export async function search({ candidates, folds, criterion, runner, onTrial }: Search): Promise<Outcome[]> {
  const results = candidates.map((): TrialResult[] => []);
  const planned = candidates.flatMap((_, candidate) => range(folds).map((fold) => ({ candidate, fold })));
  const trials = planned.map(({ candidate, fold }): Trial => ({ settings: candidates[candidate], fold, criterion }));
  let done = 0;
  await runner(trials, (index, value) => {
    const { candidate, fold } = planned[index];
    results[candidate][fold] = value;
    onTrial?.({ candidate, fold, value, done: ++done, total: trials.length });
  });
  return candidates.map((settings, candidate) => outcomeOf(settings, results[candidate]));
}

function outcomeOf(settings: Settings, folds: TrialResult[]): Outcome {
  return { settings, folds, value: folds.every((value) => value !== null) ? sum(folds) / folds.length : null };
}
