// Blocked stochastic gradient descent (Chin, Zhuang, Juan and Lin, ACM TIST 2015): passes over the grid in the pool.
import type { SideName } from "../../../model/model.js";
import { range, roundUp, sum } from "../../../runtime/arrays.js";
import { GROUP_BYTES, type Kernels, NEGATIVES, TOTALS } from "../../../runtime/generated/kernels.js";
import { CACHE_LINE, HeapView } from "../../../runtime/heap.js";
import type { Address, Fields } from "../../../runtime/kernels.js";
import { keyOf, Random } from "../../../runtime/random.js";
import { claim, defineTask, type Share } from "../../../runtime/task.js";
import { forEachPiece, type Grid, PIECE_BYTES, stripOf } from "../../grid/grid.js";
import type { Training } from "../learner.js";
import { awaitTurn, markDone, NONE, planSchedule, type Schedule } from "./schedule.js";

/** A mean loss this large, in units of the values' spread, is a run that has blown up but not yet overflowed. */
const RUNAWAY_LOSS = 1e6;

/** A cache line or more, so that two blocks' totals never share one. */
export const TOTALS_BYTES = roundUp(TOTALS.bytes, CACHE_LINE);

export type UpdateKernel = Extract<keyof Kernels, `sgd${string}` | "biasedUpdate">;

/** Which kernel a pass runs, and under which rule. */
export type Update = { readonly rule: Address } & (
  | { readonly kernel: UpdateKernel; readonly negativeSide?: undefined }
  | { readonly kernel: "bprUpdate"; readonly negativeSide: SideName }
);

interface PassJob {
  readonly memory: WebAssembly.Memory;
  readonly grid: Grid;
  readonly hiddenFold?: number;
  readonly schedule: Schedule;
  readonly update: Update;
  /** Sums and random draws belong to a block, never to a thread. */
  readonly totals: Address;
  readonly negativeKey: bigint;
  readonly lanes: { buffer: Address; group: Address; negatives: Address }[];
}

const updateBlocks = defineTask(import.meta.url, function updateBlocks(job: PassJob & Share) {
  const { schedule, update } = job;
  const heap = HeapView.of(job.memory);
  const { buffer, group, negatives } = job.lanes[job.lane];
  for (const step of claim(job)) {
    if (!awaitTurn(schedule, step, job)) return;
    const block = schedule.blocks[step];
    const totals = job.totals + block * TOTALS_BYTES;
    if (update.kernel === "bprUpdate") {
      heap.write(negatives, NEGATIVES, negativesOf(job.grid, update.negativeSide, block, schedule.spareStrips[step]));
      const key = job.negativeKey ^ (BigInt(block) << 32n);
      forEachPiece(job, block, heap, buffer, (entries, count) =>
        heap.kernels.bprUpdate(update.rule, entries, count, totals, group, negatives, key),
      );
    } else {
      forEachPiece(job, block, heap, buffer, (entries, count) =>
        heap.kernels[update.kernel](update.rule, entries, count, totals, group),
      );
    }
    markDone(schedule, step);
  }
});

function negativesOf(grid: Grid, side: SideName, block: number, spare: number): Fields<typeof NEGATIVES> {
  const own = stripOf(grid[side], side === "users" ? Math.floor(block / grid.bins) : block % grid.bins);
  const other = spare === NONE ? { first: 0, count: 0 } : stripOf(grid[side], spare);
  return { firstStart: own.first, firstCount: own.count, secondStart: other.first, secondCount: other.count, drawn: 0 };
}

/** The loss met on the way through a pass (NaN if it has diverged), and how many scores had the sign of their value. */
export interface PassTotals {
  readonly loss: number;
  readonly correct: number;
}

export class Passes {
  private readonly totals: Address;
  private readonly lanes: PassJob["lanes"];

  constructor(private readonly training: Training) {
    const { data, settings, heap, pool } = training;
    const { bins } = data.grid;
    pool.expect(data.count * settings.iterations * (10 + settings.factors / 2));
    this.totals = heap.allocate(bins * bins * TOTALS_BYTES);
    this.lanes = range(Math.min(pool.lanes, bins)).map(() => ({
      buffer: heap.allocate(PIECE_BYTES),
      group: heap.allocate(GROUP_BYTES),
      negatives: heap.allocate(NEGATIVES.bytes),
    }));
  }

  /** One update for each rating. */
  async run(iteration: number, update: Update): Promise<PassTotals> {
    const { data, settings, heap, pool } = this.training;
    const { grid, hiddenFold } = data;
    const blocks = grid.bins * grid.bins;
    const totals = heap.doubles(this.totals, (blocks * TOTALS_BYTES) / 8).fill(0);
    const schedule = planSchedule(
      grid.bins,
      new Random(keyOf(settings.seed, "schedule", iteration)),
      update.negativeSide,
    );
    const negativeKey = keyOf(settings.seed, "negatives", iteration);
    const job = {
      memory: heap.memory,
      grid,
      hiddenFold,
      schedule,
      update,
      totals: this.totals,
      negativeKey,
      lanes: this.lanes,
    };
    await pool.share(updateBlocks, job, blocks, this.lanes.length);
    const [loss, correct] = [0, 1].map((field) => sum(totals.filter((_, at) => at % (TOTALS_BYTES / 8) === field)));
    return { loss: loss / data.count > RUNAWAY_LOSS ? NaN : loss, correct };
  }
}
