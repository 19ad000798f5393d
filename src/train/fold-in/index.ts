// Factors for users from their ratings alone, with a model's items held fixed.
import { idOfRow, type NumberedIds, numberIds, rowOfId } from "../../data/numbering.js";
import type { ReadOptions } from "../../data/options.js";
import { type Ratings, readRatings } from "../../data/ratings.js";
import type { Context } from "../../data/reading.js";
import { rewriteRatings } from "../../data/rewrite.js";
import type { Source } from "../../data/source.js";
import { createSide, hasFactors, type Model, ROW } from "../../model/model.js";
import { range } from "../../runtime/arrays.js";
import { MfError, UsageError } from "../../runtime/errors.js";
import { Heap } from "../../runtime/heap.js";
import { pick, type Values } from "../../runtime/options.js";
import { counted } from "../../runtime/wording.js";
import { buildGrid } from "../grid/build.js";
import { timelineOf } from "../grid/timeline.js";
import { wholeSet } from "../grid/training-set.js";
import { methodOf } from "../methods/index.js";
import { MODEL_OPTIONS } from "../options.js";
import { optionsOf, resumedSettings, type Settings, trainingValues } from "../settings.js";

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
  const method = methodOf(optionsOf(model));
  if (typeof method.foldIn === "string") throw new MfError(method.foldIn);
  const settings = foldInSettings(model, options, context);
  const values = trainingValues(settings);
  const history = await readRatings(source, {
    ...context,
    options: reading,
    values: { ...values, time: values.time && {} },
  });
  if (values.time && !history.stamps)
    notify(`${history.name} has no times, so each user's last line is taken for their latest`);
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
  const everyId = method.goal === "lists" ? (["items"] as const) : [];
  const plan = {
    users,
    items,
    everyId,
    folds: 1,
    seed: settings.seed,
    store: usable.store,
    bins: usable.count < 1e5 ? 1 : undefined,
  };
  const timeline = values.time && timelineOf(usable);
  const data = wholeSet({ ...(await buildGrid(usable, plan, pool, heap)), timeline });
  data.users.rowAt.forEach((row) => (folded.users.states[row] = ROW.TRAINED));

  await method.foldIn({ data, settings, loss: model.loss, heap, pool, notify }, folded);
  if (!folded.users.factors.every(Number.isFinite)) {
    throw new MfError(`${history.name}: fitting its users diverged`, "Look for extreme values in it.");
  }
  return { model: folded, history };
}

function foldInSettings(model: Model, options: FoldInOptions, { notify }: Context): Settings {
  if (model.origin && Object.keys(options).length > 0) {
    throw new UsageError("this model records its own loss and penalties, so --history takes no options for them");
  }
  if (!model.origin && options.l2 === undefined) notify("the model does not record its penalties; -l2 0.1 is assumed");
  // A fixed seed, so that the same history always gets the same lists.
  return resumedSettings(model, { ...pick(MODEL_OPTIONS, options), seed: 0 }, notify);
}
