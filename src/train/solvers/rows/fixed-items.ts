// Least squares for the users alone, against the items of a model.
import { derivedValue, latentFactors, type Model, ROW, type Side } from "../../../model/model.js";
import { range } from "../../../runtime/arrays.js";
import { exportRows, importRows, MODEL_UNITS } from "../factors.js";
import type { Training } from "../learner.js";
import { DenseRows } from "./dense-rows.js";
import { buildLinks, type Links } from "./links.js";
import { RowsWithBias } from "./running-mean.js";
import { diagonalMatrix, type Equations, RowSolver } from "./solver.js";

/** Fixed items count as they are, whether they were seen in training or not. */
export function allTrained(side: Side): Side {
  return { ...side, states: side.states.map((state) => (state === ROW.UNKNOWN ? state : ROW.TRAINED)) };
}

export async function solveUsers(
  training: Training,
  model: Model,
  equations: (items: DenseRows, links: Links) => Promise<Equations> | Equations,
): Promise<void> {
  const { data, heap, pool } = training;
  const { k } = model;
  const [users, items] = [data.users, data.items].map((axis) =>
    Object.assign(new DenseRows(heap, pool, axis.size, k), { axis }),
  );
  importRows(items, "items", MODEL_UNITS, { ...model, items: allTrained(model.items) });
  const links = await buildLinks(training, "users");
  await new RowSolver(heap, pool, users, items, links).solve(await equations(items, links));
  exportRows(users, "users", MODEL_UNITS, model);
}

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

export async function solveUsersWithBiases(training: Training, model: Model): Promise<void> {
  const { data, heap, pool } = training;
  const units = { mean: model.mean, spread: 1 };
  const [users, items] = [data.users, data.items].map(
    (axis) => new RowsWithBias(heap, pool, axis, latentFactors(model)),
  );
  importRows(items, "items", units, model);
  const solver = new RowSolver(heap, pool, users, items, await buildLinks(training, "users"));
  await solver.solve(ridgeEquations(model, model.mean));
  exportRows(users, "users", units, model);
}
