// One side's rows in the heap, in the layout of kernels/sgd-rows.ts.
import { roundUp } from "../../../runtime/arrays.js";
import { SGD_FAST_PART, SGD_SLOW_PART } from "../../../runtime/generated/kernels.js";
import type { Heap } from "../../../runtime/heap.js";
import type { Address } from "../../../runtime/kernels.js";
import type { Axis } from "../../grid/grid.js";
import type { HeapRows } from "../factors.js";

export const SLOW_FACTORS = (SGD_FAST_PART - SGD_SLOW_PART) / 4;
const HEADER_FLOATS = SGD_SLOW_PART / 4;

export class SgdRows implements HeapRows {
  /** Floats from one row to the next. */
  readonly stride: number;
  readonly address: Address;
  readonly counts: Address;
  readonly floats: Float32Array;

  static strideOf(k: number): number {
    return HEADER_FLOATS + Math.max(SLOW_FACTORS, roundUp(k, 4));
  }

  constructor(
    readonly heap: Heap,
    readonly axis: Axis,
    readonly k: number,
  ) {
    this.stride = SgdRows.strideOf(k);
    this.address = heap.allocate(axis.size * this.stride * 4);
    this.counts = heap.copyOf(axis.counts);
    this.floats = heap.floats(this.address, axis.size * this.stride);
    for (let position = 0; position < axis.size; position++) this.setAccumulators(position, 1);
  }

  /** A row's step is the learning rate over the root of this. */
  setAccumulators(position: number, value: number): void {
    this.floats[position * this.stride] = this.floats[position * this.stride + 1] = value;
  }

  /** The index in `floats` of a row's first factor. */
  factorsAt(position: number): number {
    return position * this.stride + HEADER_FLOATS;
  }
}
