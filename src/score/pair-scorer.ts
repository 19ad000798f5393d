// Scores many pairs at a time on the SIMD kernel.
import { hasFactors, type Model, type SideName, withoutLabels } from "../model/model.js";
import { type Heap, HeapView } from "../runtime/heap.js";
import type { Address } from "../runtime/kernels.js";
import { scorePair } from "./pair-score.js";

const CAPACITY = 2 ** 11;

/** A model's factors in a heap, with scratch space for each thread. Plain data. */
export interface PackedModel {
  readonly model: Model;
  readonly memory: WebAssembly.Memory;
  readonly users: Address;
  readonly items: Address;
  readonly lanes: Address[];
  readonly foreign?: ForeignRows;
}

/** Rows in a solver's layout. The model then holds only what adds to their product, such as biases. */
export interface ForeignRows {
  readonly k: number;
  readonly stride: number;
  /** What multiplies the product. */
  readonly gain: number;
  /** For each row of the model, where it lies. */
  readonly places: Record<SideName, Int32Array>;
}

export const SCRATCH_BYTES = CAPACITY * 12;

export function packModel(model: Model, heap: Heap, lanes: number): PackedModel {
  const [users, items] = [heap.place(model.users.factors), heap.place(model.items.factors)];
  // The kernel may read a row, and 16 bytes more, past either matrix.
  heap.allocate(4 * model.k + 16);
  return {
    model: withoutLabels(model),
    memory: heap.memory,
    users,
    items,
    lanes: heap.allocateLanes(lanes, SCRATCH_BYTES),
  };
}

/** Collects pairs, and hands each to `use` with its score, in order. Call `flush` after the last. */
export class PairScorer {
  private readonly heap: HeapView;
  private readonly pairs = new Int32Array(2 * CAPACITY);
  private readonly values = new Float32Array(CAPACITY);
  private count = 0;

  constructor(
    private readonly packed: PackedModel,
    private readonly lane: number,
    private readonly use: (user: number, item: number, value: number, score: number) => void,
  ) {
    this.heap = HeapView.of(packed.memory);
  }

  add(user: number, item: number, value: number): void {
    this.pairs[2 * this.count] = user;
    this.pairs[2 * this.count + 1] = item;
    this.values[this.count++] = value;
    if (this.count === CAPACITY) this.flush();
  }

  flush(): void {
    const { heap, pairs, values, count } = this;
    const { model, users, items, lanes, foreign } = this.packed;
    const [rowsAt, dotsAt] = [lanes[this.lane], lanes[this.lane] + CAPACITY * 8];
    const rows = heap.integers(rowsAt, 2 * count);
    for (let at = 0; at < rows.length; at += 2) {
      rows[at] = hasFactors(model.users, pairs[at]) ? (foreign?.places.users[pairs[at]] ?? pairs[at]) : 0;
      rows[at + 1] = hasFactors(model.items, pairs[at + 1])
        ? (foreign?.places.items[pairs[at + 1]] ?? pairs[at + 1])
        : 0;
    }
    heap.kernels.dotPairs(users, items, foreign?.k ?? model.k, foreign?.stride ?? model.k, rowsAt, count, dotsAt);

    const dots = heap.floats(dotsAt, count);
    for (let index = 0; index < count; index++) {
      const user = pairs[2 * index];
      const item = pairs[2 * index + 1];
      const isKnown = hasFactors(model.users, user) && hasFactors(model.items, item);
      let score = isKnown && !foreign ? dots[index] : scorePair(model, user, item);
      if (isKnown && foreign) score += foreign.gain * dots[index];
      this.use(user, item, values[index], score);
    }
    this.count = 0;
  }
}
