import { latentFactors, type Model, SIDES } from "../../model/model.js";
import { range, sum } from "../../runtime/arrays.js";
import { exportBiased, importBiased } from "../factors.js";
import type { Fit, Learner, Training } from "../learner.js";
import { buildLinks } from "../rows/links.js";
import { RowsWithBias } from "../rows/running-mean.js";
import { diagonalMatrix, type Equations, RowSolver } from "../rows/solver.js";
import { derivedValue } from "../settings.js";

/** The model's own rows weigh as much as this many new solutions. */
const WEIGHT_OF_OLD_ROWS = 10;

/** A row's most likely value under the penalties that a model with biases records, in the units of the input. */
export function ridgeEquations(model: Model, mean: number): Equations {
  const k = latentFactors(model);
  return {
    matrix: diagonalMatrix([
      ...range(k).fill(derivedValue(model, "factorPenalty")),
      derivedValue(model, "biasPenalty"),
    ]),
    vector: new Float64Array(k + 1),
    weight: { slope: 0, base: 1 },
    target: { slope: 1, base: -mean },
    biasAt: k,
  };
}

/**
 * Goes on from a model of `bayes` without sampling: a few samples would only add noise, and their mean has other axes
 * than the rows that are kept. New rows take their most likely values, and known rows move a little towards theirs.
 */
export async function startRefining(training: Training, start: Model): Promise<Learner> {
  const { data, settings, heap, pool, holdsKnownRows } = training;
  const units = { mean: data.mean, spread: 1 };
  pool.expect(settings.iterations * data.count * (20 + 3 * settings.factors));
  const rows = SIDES.map((side) => new RowsWithBias(heap, data[side], settings.factors));
  const isKnown = SIDES.map((side, number) => {
    importBiased(rows[number], side, units, start);
    return data[side].rowAt.map((row) => start[side].states[row]);
  });
  const solvers: RowSolver[] = [];
  for (const [number, side] of SIDES.entries()) {
    solvers.push(new RowSolver(heap, pool, rows[number], rows[1 - number], await buildLinks(training, side)));
  }
  const squares = heap.allocate(data.users.size * 4);

  return {
    async iterate(iteration): Promise<Fit> {
      const share = holdsKnownRows ? 0 : 1 / (WEIGHT_OF_OLD_ROWS + iteration + 1);
      for (const [side, { floats, stride }] of rows.entries()) {
        const old = floats.slice();
        await solvers[side].solve(ridgeEquations(start, data.mean));
        old.forEach((value, at) => {
          if (isKnown[side][Math.floor(at / stride)]) floats[at] = value + share * (floats[at] - value);
        });
      }
      await solvers[0].squaredResiduals(squares);
      const loss = sum(heap.floats(squares, data.users.size));
      return { training: { value: Math.sqrt(loss / data.count) }, objective: loss };
    },
    writeTo: (model) => SIDES.forEach((side, number) => exportBiased(rows[number], side, units, model)),
    derived: () => ({ ...start.origin?.derived }),
  };
}
