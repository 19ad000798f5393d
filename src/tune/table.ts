// A search's results as a table with recosystem's columns.
import { activeOptions } from "../train/settings.js";
import { COLUMNS } from "./candidates.js";
import type { Outcome } from "./search.js";
import type { Tuning } from "./tune.js";

export interface TuningTable {
  readonly names: string[];
  /** Null for an option that the method lacks, and for the criterion of a candidate that diverged. */
  readonly rows: (number | null)[][];
}

/** Where candidates were dropped early, a last column gives the folds behind each one's criterion. */
export function tableOf({ outcomes, best, folds }: Tuning): TuningTable {
  const active = activeOptions(best.settings);
  const settingColumns = COLUMNS.filter(({ option }) => option !== "unobservedWeight" || active.includes(option));
  const columns: { name: string; of: (outcome: Outcome) => number | null }[] = [
    ...settingColumns.map(({ name, option, of }) => ({
      name,
      of: ({ settings }: Outcome) => (active.includes(option) ? of(settings) : null),
    })),
    { name: "loss_fun", of: ({ value }) => value },
  ];
  if (outcomes.some((outcome) => outcome.folds.length < folds)) {
    columns.push({ name: "folds", of: (outcome) => outcome.folds.length });
  }
  return {
    names: columns.map(({ name }) => name),
    rows: outcomes.map((outcome) => columns.map(({ of }) => of(outcome))),
  };
}

/** NA is what R and pandas read as a missing value. */
export function formatCsv({ names, rows }: TuningTable): string {
  return [names, ...rows].map((row) => `${row.map((cell) => cell ?? "NA").join()}\n`).join("");
}
