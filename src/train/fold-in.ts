// Factors for users from their ratings alone, with a model's items held fixed.
import { idOfRow, type NumberedIds, numberIds, rowOfId } from "../data/numbering.js";
import type { ReadOptions } from "../data/options.js";
import { type Ratings, readRatings } from "../data/ratings.js";
import type { Context } from "../data/reading.js";
import { rewriteRatings } from "../data/rewrite.js";
import type { Source } from "../data/source.js";
import { isImplicit } from "../model/losses.js";
import { createSide, hasFactors, latentFactors, type Model, ROW, type Side } from "../model/model.js";
import { range } from "../runtime/arrays.js";
import { MfError, UsageError } from "../runtime/errors.js";
import { Heap } from "../runtime/heap.js";
import { pick, type Values } from "../runtime/options.js";
import { counted } from "../runtime/wording.js";
import { trainingValues } from "./dataset.js";
import { exportBiased, exportFactors, importBiased, importFactors } from "./factors.js";
import { fit } from "./fit.js";
import { buildGrid } from "./grid/build.js";
import type { Settings, Training } from "./learner.js";
import { startSgd } from "./methods/basic.js";
import { oneClassEquations, weigher } from "./methods/one-class.js";
import { ridgeEquations } from "./methods/refine.js";
import { MODEL_OPTIONS } from "./options.js";
import { DenseRows } from "./rows/dense-rows.js";
import { buildLinks, weighLinks } from "./rows/links.js";
import { RowsWithBias } from "./rows/running-mean.js";
import { RowSolver } from "./rows/solver.js";
import { derivedValue, resumedSettings } from "./settings.js";
import { wholeSet } from "./training-set.js";

/** For the losses and penalties that have no closed solution. */
const SGD_PASSES = 100;

const { l1, l2, nmf, unobservedWeight, unobservedTarget } = MODEL_OPTIONS;

/** Our models record these. LIBMF's do not, so the user can supply them. */
export const FOLD_IN_OPTIONS = Object.fromEntries(
  Object.entries({ l1, l2, nmf, unobservedWeight, unobservedTarget }).map(([name, option]) => [
    name,
    { ...option, help: "with --history: as in training, for a model that does not record it" },
  ]),
) as Pick<typeof MODEL_OPTIONS, "l1" | "l2" | "nmf" | "unobservedWeight" | "unobservedTarget">;

export type FoldInOptions = Values<typeof FOLD_IN_OPTIONS>;

/**
 * Returns a model with the same items, whose users are those of the history. One who rated no known item is unknown.
 */
export async function foldIn(
  model: Model,
  source: Source,
  options: FoldInOptions,
  reading: ReadOptions,
  context: Context,
): Promise<{ model: Model; history: Ratings }> {
  const { notify, pool } = context;
  const settings = foldInSettings(model, options, context);
  const history = await readRatings(source, { ...context, options: reading, values: trainingValues(settings) });
  const { numbering } = numberIds(history.users.ids, { ...reading, ids: model.users.labels ? "label" : reading.ids });
  const usable = rewriteRatings(history, {
    users: (index) => history.users.ids.at(index),
    items(index) {
      const row = rowOfId(model.items, history.items.ids.at(index));
      return hasFactors(model.items, row) ? idOfRow(model.items, row) : undefined;
    },
  });
  const lost = history.count - usable.count;
  if (lost > 0) notify(`${history.name}: left out ${counted(lost, "rating")} of items that the model does not know`);

  const folded = { ...model, users: createSide(numbering, model.k) };
  if (usable.count === 0) return { model: folded, history };
  const [users, items] = (["users", "items"] as const).map((side): NumberedIds => {
    const { ids } = usable[side];
    return {
      numbering: folded[side],
      rowOf: Int32Array.from(range(ids.size), (index) => rowOfId(folded[side], ids.at(index))),
    };
  });
  const heap = new Heap();
  const everyId = isImplicit(model.loss) ? (["items"] as const) : [];
  const plan = {
    users,
    items,
    everyId,
    folds: 1,
    seed: settings.seed,
    store: usable.store,
    bins: usable.count < 1e5 ? 1 : undefined,
  };
  const data = wholeSet(await buildGrid(usable, plan, pool, heap));
  data.users.rowAt.forEach((row) => (folded.users.states[row] = ROW.TRAINED));

  const training = { data, settings, loss: model.loss, heap, pool };
  const isLeastSquares = ["l2", "one_class_l2"].includes(settings.loss) && !settings.nmf && settings.l1[0] === 0;
  await (model.biased ? solveWithBiases : isLeastSquares ? solveFactors : descend)(training, folded);
  return { model: folded, history };
}

function foldInSettings(model: Model, options: FoldInOptions, { notify }: Context): Settings {
  if (model.loss.name === "col_log") {
    throw new MfError("loss 11 ranks the users of each item, so a user cannot be folded in from their own ratings");
  }
  if (model.origin && Object.keys(options).length > 0) {
    throw new UsageError("this model records its own loss and penalties, so --history takes no options for them");
  }
  if (!model.origin && options.l2 === undefined) notify("the model does not record its penalties; -l2 0.1 is assumed");
  // A fixed seed, so that the same history always gets the same lists.
  return resumedSettings(model, { ...pick(MODEL_OPTIONS, options), iterations: SGD_PASSES, seed: 0 }, notify);
}

async function solveFactors(training: Training, model: Model): Promise<void> {
  const { data, settings, heap, pool } = training;
  const { k } = model;
  const [users, items] = [data.users, data.items].map((axis) =>
    Object.assign(new DenseRows(heap, axis.size, k), { axis }),
  );
  importFactors(items, k, 1, allTrained(model.items), k);
  const links = await buildLinks(training, "users");
  const solver = new RowSolver(heap, pool, users, items, links);
  if (model.loss.family === "oneClass") {
    weighLinks(
      training,
      "users",
      links,
      weigher(settings.confidence ? derivedValue(model, "confidenceUnit") : undefined),
    );
    await solver.solve(oneClassEquations(items.moments(), settings.l2[0], settings));
  } else {
    const [matrix, vector] = [new Float64Array(k * k), new Float64Array(k)];
    await solver.solve({
      matrix,
      vector,
      weight: { slope: 0, base: 1 },
      target: { slope: 1, base: 0 },
      ridgePerLink: settings.l2[0],
    });
  }
  exportFactors(users, k, 1, model.users, k);
}

async function solveWithBiases(training: Training, model: Model): Promise<void> {
  const { data, heap, pool } = training;
  const k = latentFactors(model);
  const units = { mean: model.mean, spread: 1 };
  const [users, items] = [data.users, data.items].map((axis) => new RowsWithBias(heap, axis, k));
  importBiased(items, "items", units, model);
  const solver = new RowSolver(heap, pool, users, items, await buildLinks(training, "users"));
  await solver.solve(ridgeEquations(model, model.mean));
  exportBiased(users, "users", units, model);
}

async function descend(training: Training, model: Model): Promise<void> {
  const start = { ...model, users: createSide(model.users, model.k), items: allTrained(model.items) };
  const fitted = await fit({ ...training, start }, model, (training) => startSgd(training, { frozenItems: true }));
  model.users.factors.set(fitted.users.factors);
}

/** Fixed items count as they are, whether they were seen in training or not. */
function allTrained(side: Side): Side {
  return { ...side, states: side.states.map((state) => (state === ROW.UNKNOWN ? state : ROW.TRAINED)) };
}
