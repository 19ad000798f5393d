// The last stage: a solver's rows become a model.
import { createSide, type Model, ROW, type Side, type SideName, SIDES } from "../../model/model.js";
import { sharedArray } from "../../runtime/arrays.js";
import { methodOf } from "../methods/index.js";
import type { Prepared } from "../prepare/index.js";
import { recordedOptions } from "../settings.js";
import type { Learner } from "../solvers/learner.js";

/** A solver that has run, and the snapshot of its best iteration if any was taken. */
export interface Fitted {
  /** With the settings that its method has chosen. */
  readonly training: Prepared;
  readonly learner: Learner;
  readonly best?: Model;
}

export async function finish({ training, learner, best }: Fitted): Promise<Model> {
  const { method, ...options } = recordedOptions(training.settings);
  return {
    ...(best ?? (await snapshot(training, learner))),
    origin: { method: method!, options, derived: learner.derived?.() },
  };
}

/** The model of the present rows. An earlier snapshot may be given for its space. */
export async function snapshot(training: Prepared, learner: Learner, model = blankModel(training)): Promise<Model> {
  await learner.writeTo(model);
  return model;
}

/** A model whose states are final. Its factors are those of the model to go on from, if any. */
function blankModel(training: Prepared): Model {
  const { data, settings, loss } = training;
  const { biased = false, storesMean } = methodOf(settings);
  const k = settings.factors + (biased ? 2 : 0);
  const [users, items] = SIDES.map((side) => blankSide(training, side, createSide(training[side], k)));
  return {
    loss,
    k,
    mean: storesMean ? Math.fround(data.mean) : 0,
    biased,
    users,
    items,
    itemCounts: countItems(training),
  };
}

/** An item whose row is kept keeps its count. An earlier model without counts leaves those of absent items unknown. */
function countItems({ data, items, start }: Prepared): Uint32Array | undefined {
  const counts = sharedArray(Uint32Array, items.rows);
  const earlier = start?.model.itemCounts;
  if (start?.isPartial && !earlier) return undefined;
  counts.set(earlier ?? []);
  data.items.rowAt.forEach((row, position) => {
    const count = data.items.counts[position];
    if (count > 0 && !(start?.isPartial && counts[row] > 0)) counts[row] = count;
  });
  return counts;
}

function blankSide({ data, settings, start }: Prepared, name: SideName, side: Side): Side {
  const { states } = side;
  if (methodOf(settings).trainsUnusedRows) states.fill(ROW.UNSEEN);
  if (start) {
    side.factors.set(start.model[name].factors);
    start.model[name].states.forEach((state, row) => {
      if (state === ROW.TRAINED) states[row] = state;
    });
  }
  const { size, counts, rowAt } = data[name];
  for (let position = 0; position < size; position++) if (counts[position] > 0) states[rowAt[position]] = ROW.TRAINED;
  const trust = name === "users" ? data.grid.trust : undefined;
  for (const ends of trust ? [trust.trusters, trust.trusted] : []) {
    for (const position of ends) states[rowAt[position]] = ROW.TRAINED;
  }
  return side;
}
