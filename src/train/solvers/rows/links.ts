// The ratings of each row of one side, in the heap: the form that the row solver reads.
import type { SideName } from "../../../model/model.js";
import { range } from "../../../runtime/arrays.js";
import { HeapView } from "../../../runtime/heap.js";
import type { Address } from "../../../runtime/kernels.js";
import { claim, defineTask, type Share } from "../../../runtime/task.js";
import { forEachPiece, type Grid, PIECE_BYTES, SIDE_NUMBER } from "../../grid/grid.js";
import type { Training } from "../learner.js";

/** A link is the position of a partner and a value. Those of row r are numbered from starts[r] up to ends[r]. */
export interface Links {
  readonly starts: Address;
  readonly ends: Address;
  readonly links: Address;
}

interface LinkJob extends Links {
  readonly memory: WebAssembly.Memory;
  readonly grid: Grid;
  readonly hiddenFold?: number;
  readonly side: SideName;
  readonly buffers: Address[];
}

const linkStrips = defineTask(import.meta.url, function linkStrips(job: LinkJob & Share) {
  const { grid, side, ends, links } = job;
  const heap = HeapView.of(job.memory);
  const buffer = job.buffers[job.lane];
  for (const strip of claim(job)) {
    for (let across = 0; across < grid.bins; across++) {
      const block = side === "users" ? strip * grid.bins + across : across * grid.bins + strip;
      forEachPiece(job, block, heap, buffer, (entries, count) =>
        heap.kernels.appendLinks(entries, count, SIDE_NUMBER[side], ends, links),
      );
    }
  }
});

export async function buildLinks({ data, heap, pool }: Training, side: SideName): Promise<Links> {
  const { grid, hiddenFold } = data;
  const { size, counts } = data[side];
  const starts = new Uint32Array(size);
  for (let row = 1; row < size; row++) starts[row] = starts[row - 1] + counts[row - 1];
  const links = { starts: heap.copyOf(starts), ends: heap.copyOf(starts), links: heap.allocate(data.count * 8) };
  const buffers = heap.allocateLanes(pool.lanes, PIECE_BYTES);
  await pool.share(linkStrips, { ...links, memory: heap.memory, grid, hiddenFold, side, buffers }, grid.bins);
  return links;
}

/** Replaces each value by a weight, and joins the links of a repeated pair into one with the sum of their weights. */
export function weighLinks(
  { data, heap }: Training,
  side: SideName,
  links: Links,
  weigh: (value: number) => number,
): void {
  const { size } = data[side];
  const [starts, ends] = [heap.integers(links.starts, size), heap.integers(links.ends, size)];
  const partners = heap.integers(links.links, 2 * data.count);
  const values = heap.floats(links.links, 2 * data.count);
  const lastLinkTo = new Int32Array(data[side === "users" ? "items" : "users"].size).fill(-1);
  for (let row = 0; row < size; row++) {
    let kept = starts[row];
    for (let link = kept; link < ends[row]; link++) {
      const partner = partners[2 * link];
      const weight = weigh(values[2 * link + 1]);
      if (lastLinkTo[partner] >= starts[row]) {
        values[2 * lastLinkTo[partner] + 1] += weight;
        continue;
      }
      partners[2 * kept] = partner;
      values[2 * kept + 1] = weight;
      lastLinkTo[partner] = kept++;
    }
    ends[row] = kept;
  }
}

/** Two views of one row's links: partners are at the even places, and values at the odd. */
export function linksOfRow(
  heap: HeapView,
  { starts, ends, links }: Links,
  row: number,
): { partners: Int32Array; values: Float32Array } {
  const [start, end] = [starts, ends].map((bounds) => heap.integers(bounds + 4 * row, 1)[0]);
  return {
    partners: heap.integers(links + 8 * start, 2 * (end - start)),
    values: heap.floats(links + 8 * start, 2 * (end - start)),
  };
}

/** `rewrite` gets the partners and the values of each row's links, and returns their new values. */
export function rewriteRows(
  { data, heap }: Pick<Training, "data" | "heap">,
  side: SideName,
  links: Links,
  rewrite: (row: number, partners: number[], values: number[]) => number[],
): void {
  for (let row = 0; row < data[side].size; row++) {
    const { partners, values } = linksOfRow(heap, links, row);
    const own = range(partners.length / 2);
    rewrite(
      row,
      own.map((at) => partners[2 * at]),
      own.map((at) => values[2 * at + 1]),
    ).forEach((value, at) => (values[2 * at + 1] = value));
  }
}
