// Top-N lists for users, and the nearest neighbours of users or items.
import type { Id } from "../data/batch.js";
import { idOfRow, rowOfId } from "../data/numbering.js";
import type { ReadOptions } from "../data/options.js";
import type { Ratings } from "../data/ratings.js";
import type { Context } from "../data/reading.js";
import { EXCLUSIONS } from "../data/rules.js";
import type { Source } from "../data/source.js";
import { factorsOf, type Model, type SideName } from "../model/model.js";
import { range, sharedArray } from "../runtime/arrays.js";
import { MfError, UsageError } from "../runtime/errors.js";
import type { Values } from "../runtime/options.js";
import { counted } from "../runtime/wording.js";
import { readAgainstModel } from "../score/model-reading.js";
import { listsOf, pairsOf, pairsWithNotice, rowsWhere } from "../score/pairs.js";
import { type Exclusion, type Selection, type TopLists, topLists, type TopRequest } from "../score/top.js";
import { latentVectors, trainedRows, vectorsOf } from "../score/vectors.js";
import { foldIn, type FoldInOptions } from "../train/fold-in/index.js";
import { DEFAULT_TOP, type LIST_OPTIONS } from "./options.js";
import { choose, type Chosen, type IdSource, shardOf, typicalUser, UNTRAINED } from "./queries.js";

export interface RecommendRequest extends Values<typeof LIST_OPTIONS> {
  readonly reading: ReadOptions;
  readonly exclude?: Source;
  readonly history?: Source;
  readonly objective?: FoldInOptions;
  readonly users?: IdSource;
  readonly items?: IdSource;
}

export interface Listing {
  readonly querySide: SideName;
  readonly targetSide: SideName;
  readonly queries: number;
  /** Labels are text, also those that look like numbers. */
  queryId(index: number): Id;
  targetId(row: number): Id;
  readonly lists: AsyncGenerator<TopLists>;
}

export async function recommend(model: Model, request: RecommendRequest, context: Context): Promise<Listing> {
  if (!request.history && Object.keys(request.objective ?? {}).length > 0) {
    throw new UsageError("the options of the loss apply to --history alone");
  }
  return request.similar
    ? listNeighbours(model, request.similar, request, context)
    : listItems(model, request, context);
}

function spelled(model: Model, side: SideName, id: Id): Id {
  return model[side].labels ? String(id) : id;
}

async function listItems(trained: Model, request: RecommendRequest, context: Context): Promise<Listing> {
  const { reading } = request;
  const { notify, pool } = context;
  const folded = request.history
    ? await foldIn(trained, request.history, { ...request.objective }, reading, context)
    : undefined;
  const model = folded?.model ?? trained;
  const everyone = folded && range(folded.history.users.ids.size).map((index) => folded.history.users.ids.at(index));
  let users = shardOf(await choose(model, "users", request.users ?? everyone, reading), request.shard);
  if (!folded && trained.users.rows === 0 && !request.users) {
    throw new MfError("the model has no users", "Pass their ratings with --history, or ask for --similar items.");
  }

  const unknown = users.rows.filter((row) => row === UNTRAINED).length;
  const fallback = unknown > 0 ? typicalUser(trained) : undefined;
  const who = folded
    ? `${counted(unknown, "user")} with no known item in the history`
    : counted(unknown, "unknown user");
  if (unknown > 0) notify(`${who} got ${fallback ? "the list of a typical user" : "no list"}`);
  if (!fallback) users = withoutUntrained(users);

  const items = await choose(model, "items", request.items, reading);
  const candidates = withoutUntrained(items).rows.sort();
  if (candidates.length < items.rows.length) {
    notify(`${counted(items.rows.length - candidates.length, "unknown item")} cannot be listed`);
  }

  const excluded = request.exclude ? await readAgainstModel(request.exclude, EXCLUSIONS, reading, context) : undefined;
  if (excluded && !folded) pairsWithNotice(excluded, model, notify);
  const seen = [folded?.history, excluded].filter((ratings) => ratings !== undefined);
  if (seen.length === 0) notify("the lists include items that their users have rated; --exclude leaves those out");

  const top: TopRequest = {
    queries: fallback ? withFallback(model, users, fallback) : { vectors: vectorsOf(model, "users"), rows: users.rows },
    targets: { vectors: vectorsOf(model, "items"), rows: candidates },
    top: request.top ?? DEFAULT_TOP,
    exclusions: seen.map((ratings) => exclusionOf(ratings, model, users)),
  };
  return {
    querySide: "users",
    targetSide: "items",
    queries: users.rows.length,
    lists: topLists(top, pool),
    queryId: (index) => spelled(model, "users", users.idAt(index)),
    targetId: (row) => spelled(model, "items", idOfRow(model.items, row)),
  };
}

function withoutUntrained(chosen: Chosen): Chosen {
  const kept = rowsWhere(chosen.rows.length, (index) => chosen.rows[index] !== UNTRAINED);
  const rows = sharedArray(Int32Array, kept.length);
  kept.forEach((index, at) => (rows[at] = chosen.rows[index]));
  return { rows, idAt: (at) => chosen.idAt(kept[at]) };
}

function withFallback(model: Model, { rows }: Chosen, fallback: Float32Array): Selection {
  const { k } = model;
  const factors = sharedArray(Float32Array, rows.length * k);
  rows.forEach((row, index) => factors.set(row === UNTRAINED ? fallback : factorsOf(model.users, row, k), index * k));
  return { vectors: { factors, stride: k, k }, rows: rowsWhere(rows.length, () => true) };
}

function exclusionOf(ratings: Ratings, model: Model, users: Chosen): Exclusion {
  const pairs = pairsOf(ratings, model);
  // A user whom the model does not know can still have rated something.
  const rowOfUnknown = (id: Id): number => {
    const row = rowOfId(model.users, id);
    return row >= 0 && row < model.users.rows ? row : (pairs.users.rowOf[ratings.users.ids.find(id)] ?? -1);
  };
  const rows = sharedArray(Int32Array, users.rows.length);
  rows.set(users.rows.map((row, index) => (row === UNTRAINED ? rowOfUnknown(users.idAt(index)) : row)));
  return { lists: listsOf(pairs, "users"), rows };
}

async function listNeighbours(
  model: Model,
  side: SideName,
  request: RecommendRequest,
  context: Context,
): Promise<Listing> {
  const otherSide = side === "users" ? "items" : "users";
  const misplaced = (["exclude", "history", otherSide] as const).find((name) => request[name] !== undefined);
  if (misplaced) throw new UsageError(`--${misplaced} does not go with --similar ${side}`);

  const asked = shardOf(await choose(model, side, request[side], request.reading), request.shard);
  const queries = withoutUntrained(asked);
  const unknown = asked.rows.length - queries.rows.length;
  if (unknown > 0) context.notify(`${counted(unknown, `unknown ${side.slice(0, -1)}`)} got no list`);
  const trained = trainedRows(model, side);
  if (trained.length === 0) throw new MfError(`the model has no ${side}`);

  // The unit vectors are numbered among the trained rows.
  const vectors = latentVectors(model, side, trained, true);
  const numberOf = new Int32Array(model[side].rows);
  trained.forEach((row, number) => (numberOf[row] = number));
  const numbers = sharedArray(Int32Array, queries.rows.length);
  queries.rows.forEach((row, index) => (numbers[index] = numberOf[row]));
  const top: TopRequest = {
    queries: { vectors, rows: numbers },
    targets: { vectors, rows: rowsWhere(trained.length, () => true) },
    top: request.top ?? DEFAULT_TOP,
    exclusions: [],
    excludeSelf: true,
  };
  return {
    querySide: side,
    targetSide: side,
    queries: numbers.length,
    lists: topLists(top, context.pool),
    queryId: (index) => spelled(model, side, queries.idAt(index)),
    targetId: (number) => spelled(model, side, idOfRow(model[side], trained[number])),
  };
}
