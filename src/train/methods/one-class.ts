import { type Model, SIDES } from "../../model/model.js";
import { sum } from "../../runtime/arrays.js";
import { twoDigits } from "../../runtime/wording.js";
import { visitPairs } from "../../score/pairs.js";
import { exportFactors, importFactors, randomize, startKey } from "../factors.js";
import { sizeOfGrid } from "../grid/grid.js";
import type { Fit, Learner, Measure, Settings, Training } from "../learner.js";
import type { Penalty } from "../options.js";
import { balancingTransforms } from "../rows/balance.js";
import { DenseRows } from "../rows/dense-rows.js";
import { buildLinks, weighLinks } from "../rows/links.js";
import { type Moments, squaredErrorOfAllCells, sumOfSquaredNorms } from "../rows/moments.js";
import { type Equations, RowSolver } from "../rows/solver.js";
import { trainingPairs } from "../training-set.js";

/** Above this, a few steps of conjugate gradients do more for their time than an exact solution. */
const MOST_FACTORS_FOR_CHOLESKY = 64;
const GRADIENT_STEPS = 4;

type Unobserved = Pick<Settings, "unobservedWeight" | "unobservedTarget">;

/** Every cell enters as unobserved through the partners' moments; a link then puts its own cell right. */
export function oneClassEquations(partners: Moments, l2: number, settings: Unobserved): Equations {
  const { unobservedWeight: a, unobservedTarget: c } = settings;
  const k = partners.sum.length;
  return {
    matrix: partners.gram.map((entry, at) => a * entry + (at % (k + 1) === 0 ? l2 : 0)),
    vector: partners.sum.map((entry) => a * c * entry),
    weight: { slope: 1, base: -a },
    target: { slope: 1, base: -a * c },
  };
}

/** Confidences average about 1, so that -a and -l2 mean the same with them as without. */
export function weigher(confidenceUnit: number | undefined): (value: number) => number {
  return confidenceUnit === undefined ? () => 1 : (value) => Math.log1p(value) / confidenceUnit;
}

function meanLogValue({ data }: Training): number {
  let total = 0;
  visitPairs(trainingPairs(data), (_user, _item, value) => (total += Math.log1p(value)));
  return twoDigits(total / data.count);
}

/**
 * With a fold hidden, the other pairs of `als` stand in for it. Else -a and -l2 would weigh more in a trial than on all
 * the data, and a search would choose too little of both. Loss 12 cross-validates as LIBMF does.
 */
function standInWeight({ data, settings }: Training): number {
  return settings.method === "als" ? sizeOfGrid(data.grid) / data.count : 1;
}

export function oneClassError(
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
export async function startOneClass(training: Training): Promise<Learner> {
  const { data, settings, heap, pool, start } = training;
  const unit = settings.confidence ? (start?.origin?.derived?.confidenceUnit ?? meanLogValue(training)) : undefined;
  const k = settings.factors;
  pool.expect(settings.iterations * (data.count * (20 + 3 * k) + (data.users.size + data.items.size) * 3 * k * k));
  const rows = SIDES.map((side) => Object.assign(new DenseRows(heap, data[side].size, k), { axis: data[side] }));
  const [weigh, standIn] = [weigher(unit), standInWeight(training)];
  const solvers: RowSolver[] = [];
  for (const [number, side] of SIDES.entries()) {
    const links = await buildLinks(training, side);
    weighLinks(training, side, links, (value) => standIn * weigh(value));
    solvers.push(new RowSolver(heap, pool, rows[number], rows[1 - number], links));
  }
  randomize(heap, rows[1], k, startKey(settings.seed, "items"), 0, Math.sqrt(1 / k));
  if (start) SIDES.forEach((side, number) => importFactors(rows[number], k, 1, start[side], k));
  let moments = rows.map((side) => side.moments());
  const gradientSteps = k > MOST_FACTORS_FOR_CHOLESKY ? GRADIENT_STEPS : 0;

  return {
    async iterate(): Promise<Fit> {
      for (const side of [0, 1]) {
        const equations = oneClassEquations(moments[1 - side], settings.l2[side], settings);
        await solvers[side].solve({ ...equations, gradientSteps });
        if (start && training.holdsKnownRows) importFactors(rows[side], k, 1, start[SIDES[side]], k);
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
    derived: unit === undefined ? undefined : () => ({ confidenceUnit: unit }),
  };
}
