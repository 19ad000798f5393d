// Exact top-N lists: every score of a tile is computed, and a small heap keeps the best.
import { range } from "../runtime/arrays.js";
import type { Heap } from "../runtime/heap.js";
import type { Pool } from "../runtime/pool.js";
import { defineTask } from "../runtime/task.js";
import { type Lists, membersOf } from "./pairs.js";
import {
  createPanel,
  expectScoring,
  type Panel,
  type ScoreRow,
  type Selection,
  TILE,
  tileOf,
  TileScorer,
} from "./tiles.js";

/** Target rows to leave out: for query number n, the members of `lists` at rows[n]. A row of −1 has none. */
export interface Exclusion {
  readonly lists: Lists;
  readonly rows: Int32Array;
}

export interface TopRequest {
  readonly queries: Selection;
  /** Of targets with equal scores, the earlier comes first. */
  readonly targets: Selection;
  readonly top: number;
  readonly exclusions: Exclusion[];
  /** Queries and targets are rows of one matrix, and none may list itself. */
  readonly excludeSelf?: boolean;
}

/** The lists of consecutive queries, from number `first` on. List n ends at ends[n], and starts where n − 1 ends. */
export interface TopLists {
  readonly first: number;
  readonly ends: Int32Array;
  readonly rows: Int32Array;
  readonly scores: Float32Array;
}

interface TopJob extends Omit<TopRequest, "targets"> {
  readonly panel: Panel;
  readonly lane: number;
  readonly first: number;
  readonly count: number;
}

const listSome = defineTask(import.meta.url, function listSome(job: TopJob): TopLists {
  const { panel, first, count, top } = job;
  const scorer = new TileScorer(panel, job.lane);
  const queries = job.queries.rows.subarray(first, first + count);
  const [ends, rows, scores] = [new Int32Array(count), new Int32Array(count * top), new Float32Array(count * top)];
  let end = 0;
  for (let tile = 0; tile * TILE < count; tile++) {
    scorer.score(job.queries.vectors, tileOf(queries, tile)).forEach((row, inTile) => {
      const query = tile * TILE + inTile;
      if (job.excludeSelf) leaveOut(row, panel, queries[query]);
      for (const exclusion of job.exclusions) {
        const members = membersOf(exclusion.lists, exclusion.rows[first + query]);
        for (let at = 0; at < members.length; at++) leaveOut(row, panel, members[at]);
      }
      for (const column of scorer.best(row, top)) {
        rows[end] = panel.rows[column];
        scores[end++] = row.scores[column];
      }
      ends[query] = end;
    });
  }
  return { first, ends, rows: rows.subarray(0, end), scores: scores.subarray(0, end) };
});

function leaveOut({ scores }: ScoreRow, { columnOf }: Panel, target: number): void {
  if (target < columnOf.length && columnOf[target] >= 0) scores[columnOf[target]] = -Infinity;
}

/** Yields the lists in the order of the queries, and holds only a few hundred at a time. */
export async function* topLists(request: TopRequest, pool: Pool, heap?: Heap): AsyncGenerator<TopLists> {
  const { queries, targets, exclusions, excludeSelf } = request;
  const total = queries.rows.length;
  const top = Math.min(request.top, targets.rows.length);
  expectScoring(pool, total, targets.rows.length, targets.vectors.k);
  const panel = createPanel(targets, pool.slots, heap);
  const step = TILE * Math.ceil(Math.min(512, 2 ** 16 / (top + 1)) / TILE);
  const prepare = (chunk: number, lane: number): TopJob => {
    const first = chunk * step;
    return { queries, exclusions, excludeSelf, top, panel, lane, first, count: Math.min(step, total - first) };
  };
  for await (const { result } of pool.stream(listSome, range(Math.ceil(total / step)), prepare)) yield result;
}

export function listAt({ ends, rows, scores }: TopLists, index: number): { rows: Int32Array; scores: Float32Array } {
  const start = index > 0 ? ends[index - 1] : 0;
  return { rows: rows.subarray(start, ends[index]), scores: scores.subarray(start, ends[index]) };
}
