// Blocked stochastic gradient descent (Chin, Zhuang, Juan and Lin: ACM TIST 2015 and PAKDD 2015).
import { SIDES, type SideName } from "../../model/model.js";
import { range, roundUp, sharedArray, sum } from "../../runtime/arrays.js";
import { HeapView } from "../../runtime/heap.js";
import { type Address, NEGATIVES, SGD_RULE } from "../../runtime/kernels.js";
import { keyOf, Random } from "../../runtime/random.js";
import { claim, defineTask, type Share } from "../../runtime/task.js";
import { forEachPiece, type Grid, PIECE_BYTES, stripOf } from "../grid/grid.js";
import type { Training } from "../learner.js";
import type { Penalty } from "../options.js";
import { SgdRows, SLOW_FACTORS } from "./rows.js";
import { awaitTurn, markDone, NONE, planSchedule, type Schedule } from "./schedule.js";

const TOTALS_BYTES = 16;

/** The problem as the kernels see it, in scaled units. */
export interface SgdProblem {
  readonly valueScale: number;
  readonly l1: Penalty;
  readonly l2: Penalty;
  /** The side that the ranking losses draw negatives from. */
  readonly negativeSide?: SideName;
}

interface PassJob {
  readonly memory: WebAssembly.Memory;
  readonly grid: Grid;
  readonly hiddenFold?: number;
  readonly schedule: Schedule;
  readonly rule: Address;
  /** Sums belong to a block, never to a thread, so that they add up in one order. */
  readonly totals: Address;
  readonly lanes: { buffer: Address; negatives: Address }[];
  readonly negativeSide?: SideName;
  readonly negativeKey: bigint;
}

const updateBlocks = defineTask(import.meta.url, function updateBlocks(job: PassJob & Share) {
  const { schedule, rule, negativeSide } = job;
  const heap = HeapView.of(job.memory);
  const { buffer, negatives } = job.lanes[job.lane];
  for (const step of claim(job)) {
    if (!awaitTurn(schedule, step, job)) return;
    const block = schedule.blocks[step];
    const totals = job.totals + block * TOTALS_BYTES;
    if (negativeSide) {
      heap.write(negatives, NEGATIVES, negativesOf(job.grid, negativeSide, block, schedule.spareStrips[step]));
      const key = job.negativeKey ^ (BigInt(block) << 32n);
      forEachPiece(job, block, heap, buffer, (count) =>
        heap.kernels.bprUpdate(rule, buffer, count, totals, negatives, key),
      );
    } else {
      forEachPiece(job, block, heap, buffer, (count) => heap.kernels.sgdUpdate(rule, buffer, count, totals));
    }
    markDone(schedule, step);
  }
});

function negativesOf(grid: Grid, side: SideName, block: number, spare: number): Record<keyof typeof NEGATIVES, number> {
  const own = stripOf(grid[side], side === "users" ? Math.floor(block / grid.bins) : block % grid.bins);
  const other = spare === NONE ? { first: 0, count: 0 } : stripOf(grid[side], spare);
  return { firstStart: own.first, firstCount: own.count, secondStart: other.first, secondCount: other.count, drawn: 0 };
}

interface SettleJob {
  readonly memory: WebAssembly.Memory;
  readonly strips: [rows: Address, stride: number, counts: Address, count: number, l1: number, l2: number][];
  readonly penalties: Float64Array;
}

const settleStrips = defineTask(import.meta.url, function settleStrips(job: SettleJob & Share) {
  const { kernels } = HeapView.of(job.memory);
  for (const strip of claim(job)) job.penalties[strip] = kernels.settleRows(...job.strips[strip]);
});

export class SgdEngine {
  readonly users: SgdRows;
  readonly items: SgdRows;
  private readonly rule: Address;
  private readonly totals: Address;
  private readonly lanes: PassJob["lanes"];

  constructor(
    private readonly training: Training,
    private readonly problem: SgdProblem,
  ) {
    const { data, settings, heap, pool } = training;
    const { bins } = data.grid;
    pool.expect(data.count * settings.iterations * (10 + settings.factors / 2));
    this.users = new SgdRows(heap, data.users, settings.factors);
    this.items = new SgdRows(heap, data.items, settings.factors);
    this.rule = heap.allocate(4 * Object.keys(SGD_RULE).length);
    this.totals = heap.allocate(bins * bins * TOTALS_BYTES);
    this.lanes = range(Math.min(pool.lanes, bins)).map(() => ({
      buffer: heap.allocate(PIECE_BYTES),
      negatives: heap.allocate(4 * Object.keys(NEGATIVES).length),
    }));
  }

  /** One update for each rating. Returns the loss met on the way, and how many scores had the right sign. */
  async pass(iteration: number, slowOnly: boolean): Promise<{ loss: number; correct: number }> {
    const { data, settings, heap, pool } = this.training;
    const { grid, hiddenFold } = data;
    const { negativeSide } = this.problem;
    const blocks = grid.bins * grid.bins;
    const totals = heap.doubles(this.totals, 2 * blocks).fill(0);
    this.writeRule(slowOnly);
    const job: PassJob = {
      ...{ memory: heap.memory, grid, hiddenFold, rule: this.rule, totals: this.totals, lanes: this.lanes },
      schedule: planSchedule(grid.bins, new Random(keyOf(settings.seed, "schedule", iteration)), negativeSide),
      negativeSide,
      negativeKey: keyOf(settings.seed, "negatives", iteration),
    };
    await pool.share(updateBlocks, job, blocks, this.lanes.length);
    const [loss, correct] = [0, 1].map((field) => sum(totals.filter((_, at) => at % 2 === field)));
    return { loss, correct };
  }

  private writeRule(slowOnly: boolean): void {
    const { settings, loss, heap } = this.training;
    const { valueScale, l1, l2 } = this.problem;
    // The mean over the fast part counts the zeros that would pad k to a multiple of 8, as LIBMF's does.
    const fastFactors = slowOnly ? 0 : roundUp(settings.factors, 8) - SLOW_FACTORS;
    heap.write(this.rule, SGD_RULE, {
      users: this.users.address,
      items: this.items.address,
      stride: this.users.stride * 4,
      loss: loss.code,
      valueScale,
      slowRate: settings.learningRate,
      fastRate: slowOnly ? 0 : settings.learningRate,
      fastWeight: fastFactors > 0 ? 1 / fastFactors : 0,
      userL1: l1[0],
      itemL1: l1[1],
      userL2: l2[0],
      itemL2: l2[1],
      nonNegative: settings.nmf,
    });
  }

  /** Refreshes the tracked norms, which must be done whenever factors change outside a pass. Returns the penalty. */
  async settle(): Promise<number> {
    const { data, heap, pool } = this.training;
    const strips = SIDES.flatMap((side, number) =>
      range(data.grid.bins).map((strip): SettleJob["strips"][number] => {
        const { address, stride, counts, axis } = this[side];
        const { first, count } = stripOf(axis, strip);
        const [l1, l2] = [this.problem.l1[number], this.problem.l2[number]];
        return [address + first * stride * 4, stride * 4, counts + first * 4, count, l1, l2];
      }),
    );
    const penalties = sharedArray(Float64Array, strips.length);
    await pool.share(settleStrips, { memory: heap.memory, strips, penalties }, strips.length);
    return sum(penalties);
  }
}
