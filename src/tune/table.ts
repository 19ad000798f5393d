// A search's results as a table with recosystem's columns.
import { lossOf } from "../train/settings.js";
import { COLUMNS } from "./candidates.js";
import type { Tuning } from "./tune.js";

export interface TuningTable {
  readonly names: string[];
  /** The criterion is null where a candidate diverged. */
  readonly rows: (number | null)[][];
}

export function tableOf({ outcomes, best }: Tuning): TuningTable {
  const isOneClass = lossOf(best.settings).family === "oneClass";
  const columns = COLUMNS.filter(({ axis }) => axis !== "unobservedWeight" || isOneClass);
  return {
    names: [...columns.map(({ name }) => name), "loss_fun"],
    rows: outcomes.map(({ settings, value }) => [...columns.map(({ of }) => of(settings)), value]),
  };
}

/** NA is what R and pandas read as a missing value. */
export function formatCsv({ names, rows }: TuningTable): string {
  return [names, ...rows].map((row) => `${row.map((cell) => cell ?? "NA").join()}\n`).join("");
}
