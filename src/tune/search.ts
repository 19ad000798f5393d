// Which trials to run, and who has won.
import { range, sum } from "../runtime/arrays.js";
import type { Settings } from "../train/settings.js";
import type { Trial, TrialResult, TrialRunner } from "./trial.js";

/** Successive halving keeps one candidate in this many after each fold, and at least two. */
const THINNING = 4;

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
  readonly strategy: keyof typeof STRATEGIES;
  readonly candidates: Settings[];
  readonly folds: number;
  readonly criterion?: string;
  readonly higherIsBetter: boolean;
  readonly runner: TrialRunner;
  readonly onTrial?: (report: TrialReport) => void;
}

/** The best so many candidates run these folds. */
interface Round {
  readonly entrants: number;
  readonly folds: number[];
}

export const STRATEGIES = {
  grid: (candidates: number, folds: number): Round[] => [{ entrants: candidates, folds: range(folds) }],

  // Folds are the budget that grows (Jamieson and Talwalkar 2016). Fewer iterations would favour high learning rates.
  halving(candidates: number, folds: number): Round[] {
    const rounds: Round[] = [];
    for (
      let [fold, entrants] = [0, candidates];
      fold < folds;
      fold++, entrants = Math.max(2, Math.ceil(entrants / THINNING))
    ) {
      if (entrants <= 2) return [...rounds, { entrants, folds: range(folds).slice(fold) }];
      rounds.push({ entrants, folds: [fold] });
    }
    return rounds;
  },
};

/** Better first: those that went through more folds, then by value. Ties keep the order of the grid. */
export function byMerit(higherIsBetter: boolean): (a: Outcome, b: Outcome) => number {
  return (a, b) => {
    if (a.value === null || b.value === null) return Number(a.value === null) - Number(b.value === null);
    return b.folds.length - a.folds.length || (higherIsBetter ? b.value - a.value : a.value - b.value);
  };
}

export async function search(plan: Search): Promise<Outcome[]> {
  const { candidates, criterion, runner, onTrial } = plan;
  const rounds = STRATEGIES[plan.strategy](candidates.length, plan.folds);
  const total = sum(rounds.map(({ entrants, folds }) => entrants * folds.length));
  const results = candidates.map((): TrialResult[] => []);
  const outcomes = (): Outcome[] => candidates.map((settings, candidate) => outcomeOf(settings, results[candidate]));
  let running = range(candidates.length);
  let done = 0;

  for (const { entrants, folds } of rounds) {
    const [standing, order] = [outcomes(), byMerit(plan.higherIsBetter)];
    if (entrants < running.length) {
      running = running.toSorted((a, b) => order(standing[a], standing[b])).slice(0, entrants);
    }
    const planned = running.flatMap((candidate) => folds.map((fold) => ({ candidate, fold })));
    const trials = planned.map(({ candidate, fold }): Trial => ({ settings: candidates[candidate], fold, criterion }));
    await runner(trials, (index, value) => {
      const { candidate, fold } = planned[index];
      results[candidate][fold] = value;
      onTrial?.({ candidate, fold, value, done: ++done, total });
    });
  }
  return outcomes();
}

function outcomeOf(settings: Settings, folds: TrialResult[]): Outcome {
  return { settings, folds, value: folds.every((value) => value !== null) ? sum(folds) / folds.length : null };
}
