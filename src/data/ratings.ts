import { withRoom } from "../runtime/arrays.js";
import { MfError } from "../runtime/errors.js";
import { LIMITS } from "../runtime/limits.js";
import { quote, withCommas } from "../runtime/wording.js";
import { BAD_LINE, type Batch, LINE } from "./batch.js";
import { IdTable } from "./id-table.js";
import type { Reading } from "./reading.js";
import { readBatches, type Source, sourceName } from "./source.js";
import { createStore, ENTRY_WORDS, readEntries, reserve, type Store, writeEntries } from "./store.js";

/** The users or the items of some ratings. */
export interface Population {
  readonly ids: IdTable;
  /** How many ratings each has. May be longer than `ids`. */
  counts: Uint32Array;
}

/**
 * Entries in the order of their source. They name users and items by order of first appearance, so that all that is
 * computed from them is the same however the ids are spelled.
 */
export interface Ratings {
  readonly name: string;
  readonly store: Store;
  count: number;
  readonly users: Population;
  readonly items: Population;
}

export class RatingsBuilder {
  readonly ratings: Ratings;
  private entries = new Int32Array(0);

  constructor(name: string, exactIds: boolean, store = createStore(false)) {
    const population = (): Population => ({ ids: new IdTable(exactIds), counts: new Uint32Array(0) });
    this.ratings = { name, store, count: 0, users: population(), items: population() };
  }

  add(batch: Batch): void {
    const { ratings } = this;
    this.entries = withRoom(this.entries, batch.count * ENTRY_WORDS);
    const words = toEntries(batch, ratings.users.ids, ratings.items.ids, this.entries);
    appendEntries(ratings, this.entries.subarray(0, words));
  }
}

export async function readRatings(
  source: Source,
  reading: Reading,
  { store, exactIds = reading.options.ids === "label" }: { store?: Store; exactIds?: boolean } = {},
): Promise<Ratings> {
  const builder = new RatingsBuilder(sourceName(source), exactIds, store);
  for await (const batch of readBatches(source, reading)) builder.add(batch);

  const { ratings } = builder;
  const recoded = ratings.users.ids.firstRecoded ?? ratings.items.ids.firstRecoded;
  if (recoded !== undefined) {
    const reason = `ids such as ${quote(recoded)} are not UTF-8, and are read as windows-1252`;
    reading.notify(`${ratings.name}: ${reason} (--encoding names another code page)`);
  }
  return ratings;
}

/** Returns the number of words written. */
function toEntries(batch: Batch, users: IdTable, items: IdTable, entries: Int32Array): number {
  const { words } = batch;
  let end = 0;
  for (let line = 0; line < batch.count * LINE.WORDS; line += LINE.WORDS) {
    if (words[line + LINE.USER] === BAD_LINE) continue;
    entries[end++] = users.addFrom(batch, line + LINE.USER);
    entries[end++] = items.addFrom(batch, line + LINE.ITEM);
    entries[end++] = words[line + LINE.VALUE];
  }
  return end;
}

/** Adds entries whose users and items are in the tables already. */
export function appendEntries(ratings: Ratings, entries: Int32Array): void {
  const first = ratings.count;
  ratings.count += entries.length / ENTRY_WORDS;
  if (ratings.count > LIMITS.ratings) {
    throw new MfError(`${ratings.name} holds more than the limit of ${withCommas(LIMITS.ratings)} ratings`);
  }
  const userCounts = (ratings.users.counts = withRoom(ratings.users.counts, ratings.users.ids.size));
  const itemCounts = (ratings.items.counts = withRoom(ratings.items.counts, ratings.items.ids.size));
  for (let at = 0; at < entries.length; at += ENTRY_WORDS) {
    userCounts[entries[at]]++;
    itemCounts[entries[at + 1]]++;
  }
  reserve(ratings.store, ratings.count);
  writeEntries(ratings.store, first, entries);
}

export type EntryVisitor = (user: number, item: number, value: number) => void;

/** Visits `count` entries of a store, from number `first` on. */
export function visitEntries(store: Store, first: number, count: number, visit: EntryVisitor): void {
  const step = Math.min(count, 2 ** 14);
  const words = new Int32Array(step * ENTRY_WORDS);
  const values = new Float32Array(words.buffer);
  for (let done = 0; done < count; done += step) {
    const length = Math.min(step, count - done) * ENTRY_WORDS;
    readEntries(store, first + done, words.subarray(0, length));
    for (let at = 0; at < length; at += ENTRY_WORDS) visit(words[at], words[at + 1], values[at + 2]);
  }
}

export function visitRatings({ store, count }: Ratings, visit: EntryVisitor): void {
  visitEntries(store, 0, count, visit);
}
