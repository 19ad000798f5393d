// Factors on their way into a learner and out of it.
import { hasFactors, type Model, ROW, type Side, type SideName } from "../../model/model.js";
import type { HeapView } from "../../runtime/heap.js";
import type { Address } from "../../runtime/kernels.js";
import { keyOf } from "../../runtime/random.js";
import { type Axis, SIDE_NUMBER } from "../grid/grid.js";
import type { TrainingSet } from "../grid/training-set.js";

/** One side's rows in a heap, by position. */
export interface HeapRows {
  readonly axis: Axis;
  readonly address: Address;
  readonly floats: Float32Array;
  /** The index in `floats` of a row's first factor. */
  factorsAt(position: number): number;
}

export function startKey(seed: number, side: SideName): bigint {
  return keyOf(seed, "start", SIDE_NUMBER[side]);
}

/** Gives each row that has ratings k random factors in [low, high), which depend on its order of appearance alone. */
export function randomize(heap: HeapView, rows: HeapRows, k: number, key: bigint, low: number, high: number): void {
  const { size, counts, indexAt } = rows.axis;
  for (let position = 0; position < size; position++) {
    if (counts[position] === 0) continue;
    heap.kernels.fillUniform(rows.address + 4 * rows.factorsAt(position), k, key, indexAt[position], low, high - low);
  }
}

/** The reverse of `exportFactors`, for the rows that the model has. `each` hears of them. */
export function importFactors(
  rows: HeapRows,
  count: number,
  scale: number,
  side: Side,
  k: number,
  each?: (position: number, row: number) => void,
): void {
  const { floats, axis } = rows;
  for (let position = 0; position < axis.size; position++) {
    const row = axis.rowAt[position];
    // A row that had no ratings and now has some is new: its factors, which may all be zero, are no start.
    if (!hasFactors(side, row) || (side.states[row] === ROW.UNSEEN && axis.counts[position] > 0)) continue;
    const to = rows.factorsAt(position);
    for (let factor = 0; factor < count; factor++) floats[to + factor] = side.factors[row * k + factor] / scale;
    each?.(position, row);
  }
}

/** Writes the first `count` factors of each trained row, times `scale`, into a model's side with k factors. */
export function exportFactors(rows: HeapRows, count: number, scale: number, side: Side, k: number): void {
  const { floats, axis } = rows;
  const { factors, states } = side;
  for (let position = 0; position < axis.size; position++) {
    const row = axis.rowAt[position];
    if (states[row] === ROW.UNKNOWN) continue;
    const from = rows.factorsAt(position);
    for (let factor = 0; factor < count; factor++) factors[row * k + factor] = floats[from + factor] * scale;
  }
}

/** The methods with biases train on (value − mean) / spread. */
export interface Units {
  readonly mean: number;
  readonly spread: number;
}

/** Constant values have no spread to go by. */
export function standardUnits({ mean, deviation }: TrainingSet): Units {
  return { mean, spread: deviation > 1e-6 * Math.abs(mean) ? deviation : Math.abs(mean) || 1 };
}

/** One side of a model with biases, in standardised units. */
export interface BiasedRows extends HeapRows {
  /** The index in `floats` of a row's bias. */
  biasAt(position: number): number;
}

export function exportBiased(rows: BiasedRows, side: SideName, { mean, spread }: Units, model: Model): void {
  const { k } = model;
  const { factors, states } = model[side];
  exportFactors(rows, k - 2, Math.sqrt(spread), model[side], k);
  rows.axis.rowAt.forEach((row, position) => {
    if (states[row] === ROW.UNKNOWN) return;
    const bias = rows.floats[rows.biasAt(position)] * spread;
    factors[row * k + k - 2] = side === "users" ? mean + bias : 1;
    factors[row * k + k - 1] = side === "users" ? 1 : bias;
  });
}

export function importBiased(rows: BiasedRows, side: SideName, { mean, spread }: Units, model: Model): void {
  const { k } = model;
  const { factors } = model[side];
  importFactors(rows, k - 2, Math.sqrt(spread), model[side], k, (position, row) => {
    const bias = side === "users" ? factors[row * k + k - 2] - mean : factors[row * k + k - 1];
    rows.floats[rows.biasAt(position)] = bias / spread;
  });
}
