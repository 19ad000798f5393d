// LIBMF's solver: SGD with twin learning rates (Chin, Zhuang, Juan and Lin, PAKDD 2015).
import { SIDES, type SideName } from "../../model/model.js";
import { range, roundUp, sharedArray, sum } from "../../runtime/arrays.js";
import { HeapView } from "../../runtime/heap.js";
import { type Address, bytesOfStruct, SGD_RULE } from "../../runtime/kernels.js";
import { claim, defineTask, type Share } from "../../runtime/task.js";
import { stripOf } from "../grid/grid.js";
import type { Training } from "../learner.js";
import type { Penalty } from "../options.js";
import { Passes, type PassTotals } from "./passes.js";
import { SgdRows, SLOW_FACTORS } from "./rows.js";

/** The problem as the kernels see it, in scaled units. */
export interface SgdProblem {
  readonly valueScale: number;
  readonly l1: Penalty;
  readonly l2: Penalty;
  /** The side that the ranking losses draw negatives from. */
  readonly negativeSide?: SideName;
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
  private readonly passes: Passes;

  constructor(
    private readonly training: Training,
    private readonly problem: SgdProblem,
  ) {
    const { data, settings, heap } = training;
    this.users = new SgdRows(heap, data.users, settings.factors);
    this.items = new SgdRows(heap, data.items, settings.factors);
    this.rule = heap.allocate(bytesOfStruct(SGD_RULE));
    this.passes = new Passes(training);
  }

  pass(iteration: number, slowOnly: boolean): Promise<PassTotals> {
    const { rule } = this;
    const { negativeSide } = this.problem;
    this.writeRule(slowOnly);
    return this.passes.run(
      iteration,
      negativeSide ? { kernel: "bprUpdate", rule, negativeSide } : { kernel: "sgdUpdate", rule },
    );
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
