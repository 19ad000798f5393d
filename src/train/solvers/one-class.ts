import { factorsOf, type Model, SIDES } from "../../model/model.js";
import { sum } from "../../runtime/arrays.js";
import { Heap } from "../../runtime/heap.js";
import type { Evaluation } from "../../score/evaluation.js";
import { scorePair } from "../../score/pair-score.js";
import { visitPairs } from "../../score/pairs.js";
import { exportFactors, importFactors, randomize, startKey } from "./factors.js";
import type { Fit, Learner, Measure, Training } from "./learner.js";
import type { Penalty, SolverSettings } from "./options.js";
import { balancingTransforms } from "./rows/balance.js";
import { DenseRows } from "./rows/dense-rows.js";
import { solveUsers } from "./rows/fixed-items.js";
import { buildLinks, weighLinks } from "./rows/links.js";
import { type Moments, squaredErrorOfAllCells, sumOfSquaredNorms } from "./rows/moments.js";
import { type Equations, RowSolver } from "./rows/solver.js";

/** Above this, a few steps of conjugate gradients do more for their time than an exact solution. */
const MOST_FACTORS_FOR_CHOLESKY = 64;
const GRADIENT_STEPS = 4;

type Unobserved = Pick<SolverSettings, "unobservedWeight" | "unobservedTarget">;

/** Every cell enters as unobserved through the partners' moments; a link then puts its own cell right. */
function oneClassEquations(partners: Moments, l2: number, settings: Unobserved): Equations {
  const { unobservedWeight: a, unobservedTarget: c } = settings;
  const k = partners.sum.length;
  return {
    matrix: partners.gram.map((entry, at) => a * entry + (at % (k + 1) === 0 ? l2 : 0)),
    vector: partners.sum.map((entry) => a * c * entry),
    weight: { slope: 1, base: -a },
    target: { slope: 1, base: -a * c },
  };
}

/** The weight of a pair, by its value. */
export type Weigh = (value: number) => number;

function oneClassError(
  observed: { asObserved: number; asUnobserved: number },
  users: Moments,
  items: Moments,
  { unobservedWeight, unobservedTarget }: Unobserved,
): Measure {
  const unobserved = Math.max(squaredErrorOfAllCells(users, items, unobservedTarget) - observed.asUnobserved, 0);
  const parts = [observed.asObserved / 2, (unobservedWeight * unobserved) / 2] as const;
  return { value: parts[0] + parts[1], parts };
}

/**
 * Lowers the penalty without changing any score. Left to itself, ALS takes hundreds of iterations to do that under a
 * small penalty, and how good its model is then depends on the scale of the starting factors.
 */
function balance(rows: DenseRows[], moments: Moments[], [userL2, itemL2]: Penalty): void {
  if (!moments.every(({ gram }) => gram.every(Number.isFinite))) return;
  const tilt = userL2 > 0 && itemL2 > 0 ? Math.sqrt(Math.sqrt(itemL2 / userL2)) : 1;
  const [forUsers, forItems] = balancingTransforms(moments[0].gram, moments[1].gram, rows[0].size);
  rows[0].transform(forUsers.map((entry) => entry * tilt));
  rows[1].transform(forItems.map((entry) => entry / tilt));
}

/**
 * Minimises ½ Σ observed w (1 − z)² + ½ a Σ unobserved (c − z)² + ½ λp ‖P‖² + ½ λq ‖Q‖² by alternating least squares,
 * at a cost that follows the observed entries (Hu, Koren and Volinsky 2008). w is 1, or a confidence.
 */
export async function startOneClass(training: Training, weigh: Weigh = () => 1): Promise<Learner> {
  const { data, settings, heap, pool, start } = training;
  const k = settings.factors;
  pool.expect(settings.iterations * (data.count * (20 + 3 * k) + (data.users.size + data.items.size) * 3 * k * k));
  const rows = SIDES.map((side) => Object.assign(new DenseRows(heap, data[side].size, k), { axis: data[side] }));
  const solvers: RowSolver[] = [];
  for (const [number, side] of SIDES.entries()) {
    const links = await buildLinks(training, side);
    weighLinks(training, side, links, weigh);
    solvers.push(new RowSolver(heap, pool, rows[number], rows[1 - number], links));
  }
  randomize(heap, rows[1], k, startKey(settings.seed, "items"), 0, Math.sqrt(1 / k));
  if (start) SIDES.forEach((side, number) => importFactors(rows[number], k, 1, start.model[side], k));
  let moments = rows.map((side) => side.moments());
  const gradientSteps = k > MOST_FACTORS_FOR_CHOLESKY ? GRADIENT_STEPS : 0;

  return {
    async iterate(): Promise<Fit> {
      for (const side of [0, 1]) {
        const equations = oneClassEquations(moments[1 - side], settings.l2[side], settings);
        await solvers[side].solve({ ...equations, gradientSteps });
        if (start?.held.includes(SIDES[side])) importFactors(rows[side], k, 1, start.model[SIDES[side]], k);
        moments[side] = rows[side].moments();
      }
      // Balancing turns the axes, and the rows that are kept from an earlier model would not turn with them.
      if (!start) {
        balance(rows, moments, settings.l2);
        moments = rows.map((side) => side.moments());
      }

      const penalty = sum(moments.map((side, number) => settings.l2[number] * sumOfSquaredNorms(side))) / 2;
      const observed = await solvers[0].observedErrors(settings.unobservedTarget);
      const error = oneClassError(observed, moments[0], moments[1], settings);
      return { training: error, objective: error.value + penalty };
    },
    writeTo(model: Model): void {
      SIDES.forEach((side, number) => exportFactors(rows[number], k, 1, model[side], k));
    },
  };
}

export function foldInOneClass(training: Training, model: Model, weigh: Weigh = () => 1): Promise<void> {
  const { settings } = training;
  return solveUsers(training, model, (items, links) => {
    weighLinks(training, "users", links, weigh);
    return oneClassEquations(items.moments(), settings.l2[0], settings);
  });
}

/** The training error's two terms, with the held-out pairs as the observed cells. */
export function validateOneClass(
  model: Model,
  settings: SolverSettings,
  { test, heap = new Heap() }: Evaluation,
): Measure {
  const [users, items] = SIDES.map((side) => {
    const rows = new DenseRows(heap, model[side].rows, model.k);
    for (let row = 0; row < rows.count; row++) {
      rows.floats.set(factorsOf(model[side], row, model.k), rows.factorsAt(row));
    }
    return rows.moments();
  });
  const observed = { asObserved: 0, asUnobserved: 0 };
  visitPairs(test, (user, item) => {
    const score = scorePair(model, user, item);
    observed.asObserved += (1 - score) ** 2;
    if (user < users.count && item < items.count) observed.asUnobserved += (settings.unobservedTarget - score) ** 2;
  });
  return oneClassError(observed, users, items, settings);
}
