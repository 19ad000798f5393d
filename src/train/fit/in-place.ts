// The error on held-out pairs, from a solver's rows where they lie.
import { mapSides, SIDES, withoutLabels } from "../../model/model.js";
import { findCriterion, type PointCriterion } from "../../score/criteria.js";
import { meanOverPairs } from "../../score/evaluate.js";
import { SCRATCH_BYTES } from "../../score/pair-scorer.js";
import type { Pairs } from "../../score/pairs.js";
import { blankModel } from "../finish/index.js";
import { positionsOfRows } from "../grid/grid.js";
import { methodOf } from "../methods/index.js";
import type { Prepared } from "../prepare/index.js";
import { exportRows, type SolverRows } from "../solvers/factors.js";

/** Returns a function that measures the present rows. Every row of the model must be the solver's. */
export function measurerInPlace(training: Prepared, test: Pairs): (rows: SolverRows) => Promise<number> {
  const { data, settings, loss, heap, pool } = training;
  const biases = withoutLabels(blankModel(training, methodOf(settings).biased ? 2 : 0));
  const places = mapSides((side) => positionsOfRows(data[side]));
  const lanes = heap.allocateLanes(pool.lanes, SCRATCH_BYTES);
  return (rows) => {
    for (const side of biases.biased ? SIDES : []) exportRows(rows[side], side, rows.units, biases);
    const starts = mapSides((side) => rows[side].address + 4 * rows[side].factorsAt(0));
    const foreign = { k: settings.factors, stride: rows.users.stride, gain: rows.units.spread, places };
    const packed = { model: biases, memory: heap.memory, ...starts, lanes, foreign };
    return meanOverPairs(packed, findCriterion(loss.measure) as PointCriterion, { test, pool });
  };
}
