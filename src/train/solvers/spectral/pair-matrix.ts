// The matrix of a training's distinct pairs, scaled by the counts of their users and items.
import { mapSides, type SideName, SIDES } from "../../../model/model.js";
import { sharedArray } from "../../../runtime/arrays.js";
import { SPARSE_MATRIX } from "../../../runtime/generated/kernels.js";
import type { Heap } from "../../../runtime/heap.js";
import type { Address } from "../../../runtime/kernels.js";
import type { TrainingSet } from "../../grid/training-set.js";
import type { Training } from "../learner.js";
import { buildLinks, type Links, weighLinks } from "../rows/links.js";

/** The powers of the users' and of the items' counts by which a pair is divided. */
export type Scaling = readonly [users: number, items: number];

/** Rounded, so that the last digit of a platform's `pow` does not reach the model. */
export function power(count: number, exponent: number): number {
  return count > 0 ? Math.fround(count ** exponent) : 0;
}

export class PairMatrix {
  /** Each side's pairs as a SparseMatrix of the kernels, with a row for each of its positions. */
  readonly bySide: Record<SideName, Address>;
  /** Of the pairs that `scale` has kept. */
  readonly counts: Record<SideName, Uint32Array>;
  /** The sum of the squared entries. */
  energy = 0;

  private constructor(
    private readonly heap: Heap,
    readonly data: TrainingSet,
    private readonly links: Record<SideName, Links>,
  ) {
    this.bySide = mapSides((side) => heap.struct(SPARSE_MATRIX, { rows: data[side].size, ...links[side] }));
    this.counts = mapSides((side) => sharedArray(Uint32Array, data[side].size));
  }

  static async of(training: Training): Promise<PairMatrix> {
    const links = { users: await buildLinks(training, "users"), items: await buildLinks(training, "items") };
    for (const side of SIDES) weighLinks(training, side, links[side], () => 1);
    return new PairMatrix(training.heap, training.data, links);
  }

  /** The positions of a user's items. */
  itemsOf(user: number): Int32Array {
    const { starts, ends, links } = this.links.users;
    const [start, end] = [starts, ends].map((bounds) => this.heap.integers(bounds + 4 * user, 1)[0]);
    return this.heap.integers(links + 8 * start, 2 * (end - start)).filter((_, at) => at % 2 === 0);
  }

  /** Sets every entry. A pair that is held back counts as absent. */
  scale(scaling: Scaling, isHeldBack?: (user: number, item: number) => boolean): void {
    const { counts } = this;
    for (const side of SIDES) counts[side].fill(0);
    this.rewrite("users", (user, item) => {
      const isKept = Number(!isHeldBack?.(user, item));
      counts.users[user] += isKept;
      counts.items[item] += isKept;
      return isKept;
    });
    const [users, items] = SIDES.map((side, at) =>
      Float32Array.from(counts[side], (count) => power(count, -scaling[at])),
    );
    for (const side of SIDES) {
      this.energy = this.rewrite(side, (user, item) => (isHeldBack?.(user, item) ? 0 : users[user] * items[item]));
    }
  }

  /** Returns the sum of the new entries' squares. */
  private rewrite(side: SideName, entry: (user: number, item: number) => number): number {
    const { heap, data } = this;
    const { size } = data[side];
    const { starts, ends, links } = this.links[side];
    const [first, end] = [heap.integers(starts, size), heap.integers(ends, size)];
    const [partners, values] = [heap.integers(links, 2 * data.count), heap.floats(links, 2 * data.count)];
    let squares = 0;
    for (let row = 0; row < size; row++) {
      for (let at = 2 * first[row]; at < 2 * end[row]; at += 2) {
        const value = side === "users" ? entry(row, partners[at]) : entry(partners[at], row);
        values[at + 1] = value;
        squares += value * value;
      }
    }
    return squares;
  }
}
