import type { NumberedIds } from "../../data/numbering.js";
import type { Population, Ratings } from "../../data/ratings.js";
import { ENTRY_BYTES, readEntries, reserve, type Store, writeEntries } from "../../data/store.js";
import { type Model, ROW, type Side, type SideName, SIDES } from "../../model/model.js";
import { largest, range, sharedArray, sum } from "../../runtime/arrays.js";
import { MfError, UsageError } from "../../runtime/errors.js";
import { GRID_SHAPE } from "../../runtime/generated/kernels.js";
import { Heap, HeapView } from "../../runtime/heap.js";
import type { Address } from "../../runtime/kernels.js";
import { LIMITS } from "../../runtime/limits.js";
import type { Pool } from "../../runtime/pool.js";
import { keyOf, Random } from "../../runtime/random.js";
import { claim, defineTask, type Share } from "../../runtime/task.js";
import { withCommas } from "../../runtime/wording.js";
import { rowsWhere } from "../../score/pairs.js";
import {
  type Axis,
  CELL_SUMS,
  cellCount,
  type Grid,
  SIDE_NUMBER,
  sizeOfCell,
  stretchesOf,
  stripOf,
  stripsOfCell,
} from "./grid.js";

const NANOSECONDS_PER_RATING = 25;

export interface GridPlan extends Record<SideName, NumberedIds> {
  readonly seed: number;
  readonly bins?: number;
  readonly folds: number;
  /** For each rating. By default, its fold is a hash of its pair. */
  readonly foldOf?: Uint8Array;
  /** The sides on which ids that never occur get a position too. */
  readonly everyId: readonly SideName[];
  /** A model whose trained rows get no position unless they occur. */
  readonly kept?: Model;
  /** Where the ratings are grouped into cells. If it is their own store, their order is lost. */
  readonly store: Store;
  /** Where to put each cell in one piece, which spares a disk many small reads. */
  readonly compactStore?: Store;
}

/**
 * LIBMF's 20; fewer where blocks would be too small to be worth their handling, and more once they would outgrow a
 * few megabytes. Never a function of the threads.
 */
function defaultBins(ratings: number): number {
  const forBlocksOf = (size: number): number => Math.ceil(Math.sqrt(ratings / size));
  return Math.max(Math.min(20, Math.max(4, forBlocksOf(2 ** 10))), forBlocksOf(2 ** 17));
}

export async function buildGrid(ratings: Ratings, plan: GridPlan, pool: Pool, heap = new Heap()): Promise<Grid> {
  const { folds, store } = plan;
  const bins = plan.bins ?? defaultBins(ratings.count);
  const cells = cellCount({ bins, folds });
  if (cells > LIMITS.gridCells) {
    throw new UsageError(`${bins} bins and ${folds} folds make more than ${withCommas(LIMITS.gridCells)} cells`);
  }
  const [users, items] = SIDES.map((side) => shuffledAxis(ratings[side], side, plan, bins));
  if ([users, items].some(({ counts }) => ratings.count > LIMITS.indexedRatings && sum(counts) !== ratings.count)) {
    throw new MfError(`${ratings.name}: one id has more than ${withCommas(LIMITS.indexedRatings)} ratings`);
  }
  // Long enough that a cell's part of a run is worth a copy, and short enough to sort in a few megabytes.
  const runLength = Math.min(ratings.count, Math.max(2 ** 18, Math.min(cells * 512, 2 ** 22)));
  const bounds = sharedArray(Float64Array, Math.ceil(ratings.count / runLength) * cells + 1);
  const grid = {
    store,
    bins,
    folds,
    users,
    items,
    bounds,
    sums: sharedArray(Float64Array, CELL_SUMS * cells),
    repeats: 0,
  };

  pool.expect(ratings.count * NANOSECONDS_PER_RATING);
  reserve(store, ratings.count);
  await groupRuns(ratings, grid, runLength, plan, heap, pool);
  heap.reset();
  const sorted = await sortCells(grid, plan.compactStore, heap, pool);
  heap.reset();
  return sorted;
}

function shuffledAxis({ counts: countOf }: Population, side: SideName, plan: GridPlan, bins: number): Axis {
  const { numbering } = plan[side];
  const rowOf = plan.everyId.includes(side) ? withAbsentRows(plan[side], plan.kept?.[side]) : plan[side].rowOf;
  const size = rowOf.length;
  const [indexAt, rowAt] = [sharedArray(Int32Array, size), sharedArray(Int32Array, size)];
  const counts = sharedArray(Uint32Array, size);
  indexAt.set(new Random(keyOf(plan.seed, "shuffle", SIDE_NUMBER[side])).permutation(size));
  for (let position = 0; position < size; position++) {
    const index = indexAt[position];
    rowAt[position] = rowOf[index];
    counts[position] = index < countOf.length ? countOf[index] : 0;
  }
  return { size, stripSize: Math.ceil(size / bins), indexAt, rowAt, counts, rows: numbering.rows };
}

/** The rows of the ids that occur, followed by the others. */
function withAbsentRows({ numbering, rowOf }: NumberedIds, kept: Side | undefined): Int32Array {
  const occurs = new Uint8Array(numbering.rows);
  for (const row of rowOf) occurs[row] = 1;
  const absent = rowsWhere(numbering.rows, (row) => !occurs[row] && kept?.states[row] !== ROW.TRAINED);
  const all = new Int32Array(rowOf.length + absent.length);
  all.set(rowOf);
  all.set(absent, rowOf.length);
  return all;
}

/** One thread's space for a counting sort. */
interface SortSpace {
  readonly source: Address;
  readonly target: Address;
  readonly keys: Address;
  readonly ends: Address;
}

function allocateSortSpaces(heap: Heap, lanes: number, entries: number, keys: number): SortSpace[] {
  return range(lanes).map(() => ({
    source: heap.allocate(entries * ENTRY_BYTES),
    target: heap.allocate(entries * ENTRY_BYTES),
    keys: heap.allocate(entries * 4),
    ends: heap.allocate(Math.max(keys * 4, 8 * CELL_SUMS)),
  }));
}

interface GroupJob {
  readonly memory: WebAssembly.Memory;
  readonly spaces: SortSpace[];
  readonly grid: Grid;
  readonly raw: Store;
  readonly ratings: number;
  readonly runLength: number;
  readonly shape: Address;
  readonly foldKey: bigint;
  readonly foldOf?: Uint8Array;
}

const groupRun = defineTask(import.meta.url, function groupRun(job: GroupJob & Share) {
  const { grid, runLength } = job;
  const heap = HeapView.of(job.memory);
  const { source, target, keys, ends } = job.spaces[job.lane];
  const cells = cellCount(grid);
  for (const run of claim(job)) {
    const first = run * runLength;
    const count = Math.min(runLength, job.ratings - first);
    readEntries(job.raw, first, heap.bytes(source, count * ENTRY_BYTES));
    if (job.foldOf) heap.integers(keys, count).set(job.foldOf.subarray(first, first + count));
    heap.kernels.groupByCell(job.shape, job.foldKey, source, target, count, keys, ends);
    writeEntries(grid.store, first, heap.bytes(target, count * ENTRY_BYTES));
    heap.integers(ends, cells).forEach((end, cell) => (grid.bounds[run * cells + cell + 1] = first + end));
  }
});

async function groupRuns(
  ratings: Ratings,
  grid: Grid,
  runLength: number,
  { seed, foldOf }: GridPlan,
  heap: Heap,
  pool: Pool,
): Promise<void> {
  const [userRows, itemRows] = SIDES.map((side) => {
    const address = heap.allocate(grid[side].size * 4);
    const positionOf = heap.integers(address, grid[side].size);
    grid[side].indexAt.forEach((index, position) => (positionOf[index] = position));
    return address;
  });
  const { bins, folds } = grid;
  const strips = { userStrip: grid.users.stripSize, itemStrip: grid.items.stripSize };
  const shape = heap.struct(GRID_SHAPE, { userRows, itemRows, ...strips, bins, folds, areFoldsGiven: !!foldOf });
  const runs = Math.ceil(ratings.count / runLength);
  const spaces = allocateSortSpaces(heap, Math.min(pool.lanes, runs), runLength, cellCount(grid));
  const job = { memory: heap.memory, spaces, grid, raw: ratings.store, ratings: ratings.count, runLength, shape };
  await pool.share(groupRun, { ...job, foldOf, foldKey: keyOf(seed, "folds") }, runs);
}

interface SortJob {
  readonly memory: WebAssembly.Memory;
  readonly spaces: SortSpace[];
  readonly grid: Grid;
  readonly sorted: Grid;
  readonly repeats: Uint32Array;
}

const sortCell = defineTask(import.meta.url, function sortCell(job: SortJob & Share) {
  const { grid, sorted } = job;
  const heap = HeapView.of(job.memory);
  const { kernels } = heap;
  const { source, target, keys, ends } = job.spaces[job.lane];
  // Sorted by the larger side, a cell walks through that side's rows in order and finds the other's in the cache.
  const [major, minor] = grid.users.size >= grid.items.size ? SIDES : SIDES.toReversed();

  function transfer(of: Grid, cell: number, move: typeof readEntries): number {
    let done = 0;
    for (const { first, count } of stretchesOf(of, cell)) {
      move(of.store, first, heap.bytes(source + done * ENTRY_BYTES, count * ENTRY_BYTES));
      done += count;
    }
    return done;
  }

  for (const cell of claim(job)) {
    const count = transfer(grid, cell, readEntries);
    if (count === 0) continue;
    const strips = stripsOfCell(grid, cell);
    const [rows, partners] = [stripOf(grid[major], strips[major]), stripOf(grid[minor], strips[minor])];
    kernels.sortByRow(source, target, count, SIDE_NUMBER[major], rows.first, rows.count, keys, ends);
    job.repeats[cell] = kernels.countRepeats(target, count, SIDE_NUMBER[major], partners.first, partners.count, ends);
    kernels.sumValues(target, count, ends);
    grid.sums.set(heap.doubles(ends, CELL_SUMS), CELL_SUMS * cell);
    kernels.weave(target, source, count);
    kernels.spreadRows(source, count, SIDE_NUMBER[minor], partners.first, partners.count, ends);
    transfer(sorted, cell, writeEntries);
  }
});

async function sortCells(grid: Grid, compactStore: Store | undefined, heap: Heap, pool: Pool): Promise<Grid> {
  const sizes = range(cellCount(grid)).map((cell) => sizeOfCell(grid, cell));
  let sorted = grid;
  if (compactStore) {
    sorted = { ...grid, store: compactStore, bounds: sharedArray(Float64Array, sizes.length + 1) };
    sizes.forEach((size, cell) => (sorted.bounds[cell + 1] = sorted.bounds[cell] + size));
    reserve(compactStore, sum(sizes));
  }
  const widestStrip = Math.max(grid.users.stripSize, grid.items.stripSize);
  const spaces = allocateSortSpaces(heap, Math.min(pool.lanes, sizes.length), largest(sizes), widestStrip);
  const repeats = sharedArray(Uint32Array, sizes.length);
  await pool.share(sortCell, { memory: heap.memory, spaces, grid, sorted, repeats }, sizes.length);
  return { ...sorted, repeats: sum(repeats) };
}
