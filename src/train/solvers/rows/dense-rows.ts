import { roundUp } from "../../../runtime/arrays.js";
import type { Heap } from "../../../runtime/heap.js";
import type { Address } from "../../../runtime/kernels.js";
import type { Moments } from "./moments.js";

/** Few enough to add up well in 32 bits; the partial sums are then added in 64. */
const ROWS_PER_SUM = 2048;

/** Floats from one row of a kernel's matrix to the next, as in kernels/symmetric.ts. */
export function pitchOf(size: number): number {
  return roundUp(size, 4) + 4;
}

export function bytesOfMatrix(size: number): number {
  return roundUp(size, 4) * pitchOf(size) * 4;
}

/** Lays out a matrix of `size` rows for the kernels. Columns that it lacks are zero. */
export function writeMatrix(heap: Heap, address: Address, entries: Float64Array, size: number): void {
  const target = heap.floats(address, bytesOfMatrix(size) / 4).fill(0);
  const columns = entries.length / size;
  for (let row = 0; row < size; row++) {
    target.set(entries.subarray(row * columns, (row + 1) * columns), row * pitchOf(size));
  }
}

/** Rows of `size` floats in a heap, each padded with zeros to a multiple of four. */
export class DenseRows {
  readonly stride: number;
  readonly address: Address;
  readonly floats: Float32Array;
  private readonly matrix: Address;
  private readonly scratch: Address;

  constructor(
    private readonly heap: Heap,
    readonly count: number,
    readonly size: number,
  ) {
    this.stride = roundUp(size, 4);
    // A block of the matrix product may read 16 bytes past the last row.
    this.address = heap.allocate(count * this.stride * 4 + 16);
    this.floats = heap.floats(this.address, count * this.stride);
    this.matrix = heap.allocate(bytesOfMatrix(size));
    this.scratch = heap.allocate(8 * pitchOf(size) * 4);
  }

  factorsAt(position: number): number {
    return position * this.stride;
  }

  moments(): Moments {
    const { heap, count, size } = this;
    const [sum, gram] = [new Float64Array(size), new Float64Array(size * size)];
    const [partialSum, partialGram] = [
      heap.floats(this.scratch, size),
      heap.floats(this.matrix, bytesOfMatrix(size) / 4),
    ];
    const pitch = pitchOf(size);
    for (let first = 0; first < count; first += ROWS_PER_SUM) {
      const rows = this.address + first * this.stride * 4;
      heap.kernels.sumRows(rows, Math.min(ROWS_PER_SUM, count - first), size, this.scratch, this.matrix);
      for (let i = 0; i < size; i++) {
        sum[i] += partialSum[i];
        for (let j = i; j < size; j++) gram[j * size + i] = gram[i * size + j] += partialGram[i * pitch + j];
      }
    }
    return { count, sum, gram };
  }

  /** Multiplies each row by a matrix of `size` rows. If that has fewer columns, the rows end in zeros. */
  transform(matrix: Float64Array): void {
    writeMatrix(this.heap, this.matrix, matrix, this.size);
    this.heap.kernels.transformRows(this.address, this.count, this.size, this.matrix, this.scratch);
  }
}
