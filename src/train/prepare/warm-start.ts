// All that --init decides: how the ids of the ratings and of the earlier model join, and which rows may move.
import { IdTable } from "../../data/id-table.js";
import { idOfRow, inheritingTypes, type NumberedIds, numberIds, rowOfId } from "../../data/numbering.js";
import type { ReadOptions } from "../../data/options.js";
import type { Ratings } from "../../data/ratings.js";
import { createSide, factorsOf, type Model, ROW, type Side, type SideName, SIDES } from "../../model/model.js";
import { type NumberArray, range, sharedArray, sharedLike } from "../../runtime/arrays.js";
import { MfError, type Notify } from "../../runtime/errors.js";
import { counted, quote, withCommas } from "../../runtime/wording.js";
import { rowsWhere } from "../../score/pairs.js";
import { isTrained } from "../../score/vectors.js";
import type { GridPlan } from "../grid/build.js";
import type { Method } from "../methods/method.js";
import type { WarmStart } from "../solvers/learner.js";

export interface Resumption extends Record<SideName, NumberedIds> {
  readonly start: WarmStart;
  /** The mean to keep, where that of a few new ratings is no replacement for that of all the earlier ones. */
  readonly mean?: number;
  /** Which of the rows without ratings need a place in the grid. */
  readonly places: Partial<Pick<GridPlan, "everyId" | "kept">>;
}

/** With fewer than this share of the ratings that the model was fitted to, the data are likely cut short. */
const LEAST_SHARE = 0.75;
const NUDGING_SHARE = 0.2;

export interface Resuming {
  readonly init: Model;
  readonly reading: ReadOptions;
  /** Drop the users and items that the data lack. */
  readonly prune?: boolean;
}

function joined(
  { init, reading }: Resuming,
  ratings: Ratings,
  prune: boolean,
): { model: Model; sides: Record<SideName, NumberedIds> } {
  const [users, items] = SIDES.map((side) => joinSide(init, side, ratings[side].ids, reading, prune));
  const model = {
    ...init,
    users: users.start,
    items: items.start,
    itemCounts: init.itemCounts && items.moved(init.itemCounts),
    itemWeights: init.itemWeights && items.moved(init.itemWeights),
  };
  return { model, sides: { users: users.numbered, items: items.numbered } };
}

export function resume(request: Resuming, ratings: Ratings, method: Method, notify: Notify): Resumption {
  const { init, prune } = request;
  const { model, sides } = joined(request, ratings, false);
  const earlier = init.origin?.ratings ?? 0;
  const isShort = ratings.count < LEAST_SHARE * earlier;
  // Where a pruning is overdue, most of the model's ids may be absent from data that are whole.
  const isAdded = isAddition(ratings.name, model, sides, notify) && !(prune && earlier > 0 && !isShort);
  if (!isAdded && !isShort) {
    const kept = prune ? joined(request, ratings, true) : { model, sides };
    return { ...kept.sides, start: { model: kept.model, held: [] }, places: { kept: kept.model } };
  }

  if (prune)
    notify("with so many ratings missing, --prune drops nothing; train without --init to start over", "warning");
  const { mean } = model;
  // A few new ratings may nudge their rows, but a large part of the old ones would pull the rows towards that part.
  if (isAdded && method.onPartialData === "move" && ratings.count < NUDGING_SHARE * (earlier || Infinity)) {
    return { ...sides, mean, start: { model, held: [], isPartial: true }, places: { kept: model } };
  }
  const lack = isShort
    ? `${withCommas(ratings.count)} ratings where the model had ${withCommas(earlier)}`
    : "most ratings missing";
  notify(`with ${lack}, only the new users and items are fitted; pass all ratings to update the rest`, "warning");
  // A list is learnt also from what a user has not chosen, so the new rows must meet all the known ones.
  return {
    ...sides,
    mean,
    start: { model, held: SIDES, isPartial: true },
    places: method.goal === "lists" ? { everyId: SIDES } : {},
  };
}

/**
 * Returns the rows of the new ids, and the old side under the same numbering. Old rows keep their numbers if they can.
 */
function joinSide(
  model: Model,
  name: SideName,
  ids: IdTable,
  reading: ReadOptions,
  prune: boolean,
): { numbered: NumberedIds; start: Side; moved: <T extends NumberArray>(byOldRow: T) => T } {
  const old = model[name];
  const present = prune ? new Set(range(ids.size).map((index) => rowOfId(old, ids.at(index)))) : undefined;
  const oldRows = rowsWhere(
    old.rows,
    (row) => (old.labels !== undefined || isTrained(model, old, row)) && (present?.has(row) ?? true),
  );
  const union = new IdTable(true);
  for (const row of oldRows) union.add(idOfRow(old, row));

  const indexOf = new Int32Array(ids.size);
  const isTaken = new Uint8Array(oldRows.length + ids.size);
  let fitsOldRows = true;
  for (let index = 0; index < ids.size; index++) {
    const id = ids.at(index);
    const row = rowOfId(old, id);
    fitsOldRows &&= row >= 0 && row < old.rows;
    indexOf[index] = union.add(row < 0 ? id : idOfRow(old, row));
    if (isTaken[indexOf[index]]++) {
      throw new MfError(
        `the id ${quote(String(id))} is one of two spellings of a row of the model`,
        "Pass --ids index.",
      );
    }
  }

  const together = numberIds(union, { ...reading, ids: old.labels ? "label" : fitsOldRows ? "index" : reading.ids });
  const numbering = {
    ...inheritingTypes(together.numbering, old),
    rows: Math.max(together.numbering.rows, together.numbering.labels || prune ? 0 : old.rows),
  };
  const start = createSide(numbering, model.k);
  oldRows.forEach((row, index) => {
    if (!isTrained(model, old, row)) return;
    start.states[together.rowOf[index]] = ROW.TRAINED;
    start.factors.set(factorsOf(old, row, model.k), together.rowOf[index] * model.k);
  });
  const rowOf = sharedArray(Int32Array, ids.size);
  indexOf.forEach((inUnion, index) => (rowOf[index] = together.rowOf[inUnion]));
  const moved = <T extends NumberArray>(byOldRow: T): T => {
    const byRow = sharedLike(byOldRow, numbering.rows);
    oldRows.forEach((row, index) => (byRow[together.rowOf[index]] = byOldRow[row]));
    return byRow;
  };
  return { numbered: { numbering, rowOf, whyLabels: together.whyLabels }, start, moved };
}

/** Tells the user what is new and what is absent. Returns whether the ratings are a mere addition to the model's. */
function isAddition(name: string, start: Model, sides: Record<SideName, NumberedIds>, notify: Notify): boolean {
  const [users, items] = SIDES.map((side) => {
    const { states } = start[side];
    const known = sides[side].rowOf.filter((row) => states[row] === ROW.TRAINED).length;
    return { known, added: sides[side].rowOf.length - known, absent: states.filter(Boolean).length - known };
  });
  const [added, absent] = (["added", "absent"] as const).map(
    (what) => `${counted(users[what], "user")} and ${counted(items[what], "item")}`,
  );
  if (users.added + items.added + users.absent + items.absent > 0) {
    notify(`${name} adds ${added} to the model, and lacks ${absent}`);
  }
  return [users, items].some(({ known, absent }) => absent > known);
}
