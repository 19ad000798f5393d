// Exact top-N lists. No score exceeds the product of its two rows' norms, so the targets are sorted by norm: a query's
// list among the longest few tells how many more could still enter it (Teflioudi, Gemulla and Mykytiuk 2015, LEMP).
import { range, sharedCopy } from "../runtime/arrays.js";
import type { Heap } from "../runtime/heap.js";
import { LIMITS } from "../runtime/limits.js";
import type { Pool } from "../runtime/pool.js";
import { defineTask } from "../runtime/task.js";
import { dot } from "./pair-score.js";
import { type Lists, membersOf } from "./pairs.js";
import {
  createPanel,
  expectScoring,
  type Panel,
  type ScoreRow,
  type Selection,
  TILE,
  TileScorer,
  type Vectors,
} from "./tiles.js";

/** The share of the targets that every query meets first. */
const FIRST_SHARE = 1 / 16;
/** Covers the rounding in a sum of a few thousand products. */
const SLACK = 1.001;

/** Target rows to leave out: for query number n, the members of `lists` at rows[n]. A row of −1 has none. */
export interface Exclusion {
  readonly lists: Lists;
  readonly rows: Int32Array;
}

export interface TopRequest {
  readonly queries: Selection;
  /** Of targets with equal scores, the lower row comes first. */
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

/** Targets that are ready for any number of queries. Plain data. */
export interface SortedTargets {
  readonly panel: Panel;
  /** By column, in descending order. */
  readonly norms: Float32Array;
  /** The largest of any scales that the norms know nothing of. */
  readonly gain?: number;
}

interface TopJob extends Omit<TopRequest, "targets">, SortedTargets {
  readonly lane: number;
  readonly first: number;
  readonly count: number;
}

function normOf({ factors, stride, k }: Vectors, row: number): number {
  return row < 0 ? 0 : Math.sqrt(dot(factors, row * stride, factors, row * stride, k));
}

/** How many of the descending norms could reach a score with a query of this norm. */
function countInReach(norms: Float32Array, norm: number, score: number): number {
  let [low, high] = [0, norms.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (SLACK * norm * norms[middle] < score) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The lists of `count` queries from number `first` on, made on this thread. */
export function listQueries(job: TopJob): TopLists {
  const { panel, norms, first, count, gain = 1 } = job;
  const top = Math.min(job.top, norms.length);
  const { vectors } = job.queries;
  const scorer = new TileScorer(panel, job.lane);
  const queries = job.queries.rows.subarray(first, first + count);
  const [lengths, rows, scores] = [new Int32Array(count), new Int32Array(count * top), new Float32Array(count * top)];

  /** Lists for some queries, each among at least so many of the first targets. */
  function listAmong(some: number[], targets: (query: number) => number): void {
    for (let at = 0; at < some.length; at += TILE) {
      const tile = some.slice(at, at + TILE);
      const tileRows = Int32Array.from(tile.map((query) => queries[query]));
      scorer.score(vectors, tileRows, Math.max(...tile.map(targets))).forEach((row, inTile) => {
        const query = tile[inTile];
        if (job.excludeSelf) leaveOut(row, panel, [queries[query]]);
        for (const { lists, rows } of job.exclusions) leaveOut(row, panel, membersOf(lists, rows[first + query]));
        const best = scorer.best(row, top);
        lengths[query] = best.length;
        for (let place = 0; place < best.length; place++) {
          rows[query * top + place] = panel.rows[best[place]];
          scores[query * top + place] = row.scores[best[place]];
        }
      });
    }
  }

  const longest = 8 * top < FIRST_SHARE * norms.length ? Math.ceil(FIRST_SHARE * norms.length) : norms.length;
  listAmong(range(count), () => longest);
  const inReach = range(count).map((query) =>
    lengths[query] < top
      ? norms.length
      : countInReach(norms, gain * normOf(vectors, queries[query]), scores[(query + 1) * top - 1]),
  );
  // A tile costs as much as its most demanding query, so like goes with like.
  const unfinished = range(count).filter((query) => inReach[query] > longest);
  listAmong(
    unfinished.sort((a, b) => inReach[a] - inReach[b]),
    (query) => inReach[query],
  );

  let end = 0;
  const ends = lengths.map((length, query) => {
    for (const list of end < query * top ? [rows, scores] : []) list.copyWithin(end, query * top, query * top + length);
    return (end += length);
  });
  return { first, ends, rows: rows.subarray(0, end), scores: scores.subarray(0, end) };
}

const listSome = defineTask(
  import.meta.url,
  function listSome({ parts, ...job }: Omit<TopJob, keyof SortedTargets> & { parts: SortedTargets[] }) {
    return parts.map((part) => listQueries({ ...job, ...part })).reduce((a, b) => mergeLists(a, b, job.top));
  },
);

/** The best of two sets of lists for the same queries. */
function mergeLists(a: TopLists, b: TopLists, top: number): TopLists {
  const merged = Array.from(a.ends, (_, query) =>
    [listAt(a, query), listAt(b, query)]
      .flatMap(({ rows, scores }) => Array.from(rows, (row, at) => ({ row, score: scores[at] })))
      .sort((one, other) => other.score - one.score || one.row - other.row)
      .slice(0, top),
  );
  let end = 0;
  return {
    first: a.first,
    ends: Int32Array.from(merged, ({ length }) => (end += length)),
    rows: Int32Array.from(merged.flat(), ({ row }) => row),
    scores: Float32Array.from(merged.flat(), ({ score }) => score),
  };
}

function leaveOut({ scores }: ScoreRow, { columnOf }: Panel, targets: ArrayLike<number>): void {
  for (let at = 0; at < targets.length; at++) {
    const column = targets[at] < columnOf.length ? columnOf[targets[at]] : -1;
    if (column >= 0 && column < scores.length) scores[column] = -Infinity;
  }
}

export function sortTargets(targets: Selection, lanes: number, heap?: Heap): SortedTargets {
  const { vectors, rows, scales } = targets;
  const norms = Float32Array.from(rows, (row) => normOf(vectors, row) * Math.abs(scales?.[row] ?? 1));
  const order = Int32Array.from(range(rows.length).sort((a, b) => norms[b] - norms[a]));
  return {
    panel: createPanel({ ...targets, rows: sharedCopy(order.map((at) => rows[at])) }, lanes, heap),
    norms: sharedCopy(Float32Array.from(order, (at) => norms[at])),
  };
}

/** Targets that are too many for one heap get several. */
function sortInParts(targets: Selection, lanes: number, heap?: Heap): SortedTargets[] {
  const { rows, vectors } = targets;
  const bytesEach = 4 * (vectors.k + 2 + (TILE + 1) * lanes);
  if (heap?.fits(rows.length * bytesEach)) return [sortTargets(targets, lanes, heap)];
  const most = Math.ceil(LIMITS.residentBytes / bytesEach);
  return range(Math.ceil(rows.length / most) || 1).map((part) =>
    sortTargets({ ...targets, rows: rows.subarray(part * most, (part + 1) * most) }, lanes),
  );
}

/** Yields the lists in the order of the queries, and holds only a few hundred at a time. */
export async function* topLists(request: TopRequest, pool: Pool, heap?: Heap): AsyncGenerator<TopLists> {
  const { queries, targets, exclusions, excludeSelf } = request;
  const total = queries.rows.length;
  const top = Math.min(request.top, targets.rows.length);
  expectScoring(pool, total, targets.rows.length, targets.vectors.k);
  const parts = sortInParts(targets, pool.slots, heap);
  const step = TILE * Math.ceil(Math.min(512, 2 ** 16 / (top + 1)) / TILE);
  const prepare = (chunk: number, lane: number): Parameters<typeof listSome.run>[0] => {
    const first = chunk * step;
    return { queries, exclusions, excludeSelf, top, parts, lane, first, count: Math.min(step, total - first) };
  };
  for await (const { result } of pool.stream(listSome, range(Math.ceil(total / step)), prepare)) yield result;
}

export function listAt({ ends, rows, scores }: TopLists, index: number): { rows: Int32Array; scores: Float32Array } {
  const start = index > 0 ? ends[index - 1] : 0;
  return { rows: rows.subarray(start, ends[index]), scores: scores.subarray(start, ends[index]) };
}
