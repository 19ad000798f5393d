// Factors on their way into a learner and out of it.
import { ROW, type Side, type SideName } from "../model/model.js";
import type { HeapView } from "../runtime/heap.js";
import type { Address } from "../runtime/kernels.js";
import { keyOf } from "../runtime/random.js";
import { type Axis, SIDE_NUMBER } from "./grid/grid.js";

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

/** Writes the first `count` factors of each trained row, times `scale`, into a model's side with k factors. */
export function exportFactors(rows: HeapRows, count: number, scale: number, side: Side, k: number): void {
  const { floats, axis } = rows;
  const { factors, states } = side;
  for (let position = 0; position < axis.size; position++) {
    const row = axis.rowAt[position];
    if (axis.counts[position] === 0 && states[row] !== ROW.UNSEEN) continue;
    const from = rows.factorsAt(position);
    for (let factor = 0; factor < count; factor++) factors[row * k + factor] = floats[from + factor] * scale;
  }
}
