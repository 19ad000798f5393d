// The sum of one side's rows and of their outer products: all that a sum over every cell needs to know of them.
import type { Heap } from "../../runtime/heap.js";
import { bytesOfMatrix, type DenseRows, pitchOf } from "./solver.js";

/** Few enough to add up well in 32 bits; the partial sums are then added in 64. */
const ROWS_PER_SUM = 2048;

export interface Moments {
  readonly count: number;
  readonly sum: Float64Array;
  /** size × size, row by row. */
  readonly gram: Float64Array;
}

/** Returns a function that measures the rows as they then are. */
export function momentsMeter(heap: Heap, rows: DenseRows): () => Moments {
  const { count, size, stride, floats } = rows;
  const scratch = heap.allocate(bytesOfMatrix(size));
  const partial = heap.floats(scratch, bytesOfMatrix(size) / 4);
  const pitch = pitchOf(size);
  return () => {
    const gram = new Float64Array(size * size);
    for (let first = 0; first < count; first += ROWS_PER_SUM) {
      heap.kernels.sumOuterProducts(
        rows.address + first * stride * 4,
        Math.min(ROWS_PER_SUM, count - first),
        size,
        scratch,
      );
      for (let i = 0; i < size; i++) {
        for (let j = i; j < size; j++) gram[j * size + i] = gram[i * size + j] += partial[i * pitch + j];
      }
    }
    const sum = new Float64Array(size);
    for (let row = 0; row < floats.length; row += stride) for (let i = 0; i < size; i++) sum[i] += floats[row + i];
    return { count, sum, gram };
  };
}

function inner(a: Float64Array, b: Float64Array): number {
  return a.reduce((total, value, index) => total + value * b[index], 0);
}

/** Σ (target − p·q)² over every user and item. */
export function squaredErrorOfAllCells(users: Moments, items: Moments, target: number): number {
  return (
    users.count * items.count * target * target -
    2 * target * inner(users.sum, items.sum) +
    inner(users.gram, items.gram)
  );
}

export function sumOfSquaredNorms({ sum, gram }: Moments): number {
  return sum.reduce((total, _, i) => total + gram[i * sum.length + i], 0);
}
