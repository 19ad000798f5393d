// A search's results as a table with recosystem's columns.
import { activeOptions } from "../train/settings.js";
import { COLUMNS } from "./candidates.js";
import type { Tuning } from "./tune.js";

export interface TuningTable {
  readonly names: string[];
  /** Null for an option that the method lacks, and for the criterion of a candidate that diverged. */
  readonly rows: (number | null)[][];
}

export function tableOf({ outcomes, best }: Tuning): TuningTable {
  const active = activeOptions(best.settings);
  const columns = COLUMNS.filter(({ option }) => option !== "unobservedWeight" || active.includes(option));
  return {
    names: [...columns.map(({ name }) => name), "loss_fun"],
    rows: outcomes.map(({ settings, value }) => [
      ...columns.map(({ option, of }) => (active.includes(option) ? of(settings) : null)),
      value,
    ]),
  };
}

/** NA is what R and pandas read as a missing value. */
export function formatCsv({ names, rows }: TuningTable): string {
  return [names, ...rows].map((row) => `${row.map((cell) => cell ?? "NA").join()}\n`).join("");
}
