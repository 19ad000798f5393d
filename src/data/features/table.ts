// A table of side features as it is written: an id and some cells for each user or item.
import { range } from "../../runtime/arrays.js";
import { MfError, type Notify } from "../../runtime/errors.js";
import { inputName } from "../../runtime/input.js";
import { counted, quote } from "../../runtime/wording.js";
import type { Id } from "../batch.js";
import { roleOf, simplify } from "../columns.js";
import { IdTable } from "../id-table.js";
import { checkId, Fault, PAIRS_ONLY, rulesFor } from "../rules.js";
import { type DateOrder, formatTime, isDateText, readTime, spellingOf } from "../time/spelling.js";
import { type Cell, type FeatureSource, readSheet, type Sheet, type SheetRequest } from "./sheet.js";

export interface FeatureTable {
  readonly name: string;
  /** Without the column of ids. Those of a file without a header are their numbers, from 1. */
  readonly header: readonly string[];
  readonly idColumn: string;
  readonly ids: readonly Id[];
  readonly rows: readonly (readonly Cell[])[];
}

export interface TableRequest extends SheetRequest {
  readonly side: "user" | "item";
  /** Names that the user has given for the column of ids. */
  readonly idColumns?: readonly string[];
}

const DATES_SAMPLED = 50;

/** Of the columns that could hold the ids, the one with the most that are known. */
function findIds({ header, records }: Sheet, { side, isKnown }: TableRequest): number {
  const named = range(header.length).filter((at) => roleOf(header[at]) === side || simplify(header[at]) === "id");
  const strongFirst = named.sort(
    (a, b) => Number(!/id$/.test(simplify(header[a]))) - Number(!/id$/.test(simplify(header[b]))),
  );
  const weak = strongFirst.filter((at) => /title|name/.test(simplify(header[at])));
  // A data frame's row numbers are ids only if nothing else could be.
  const candidates = [
    ...strongFirst.filter((at) => !weak.includes(at)),
    ...(header[0] === "" && named.length > weak.length ? [] : [0]),
    ...weak,
  ];
  if (new Set(candidates).size === 1) return candidates[0];
  const known = candidates.map(
    (at) => records.filter(({ cells }) => Array.isArray(cells) && isKnown(String(cells[at]))).length,
  );
  return candidates[known.findIndex((count) => 2 * count >= Math.max(...known))];
}

/** The order of day and month belongs to a file, not to a model, so dates that depend on it become ISO dates. */
function respellDates(place: string, rows: Cell[][], at: number, order: DateOrder | undefined): void {
  const isOpen = (cell: Cell): boolean => isDateText(String(cell)) && Number.isNaN(readTime(cell, {}));
  const filled = rows.filter((cells) => cells[at].length > 0);
  if (filled.length === 0 || !filled.slice(0, DATES_SAMPLED).every((cells) => isOpen(cells[at]))) return;
  const spelling = spellingOf(
    place,
    filled.map((cells) => cells[at]),
    order,
  );
  for (const cells of filled) {
    const time = readTime(cells[at], spelling);
    if (!Number.isNaN(time)) cells[at] = formatTime(time);
  }
}

export async function readFeatureTable(
  source: FeatureSource,
  request: TableRequest,
  notify: Notify,
): Promise<FeatureTable> {
  const { side, options } = request;
  const name = typeof source === "string" ? inputName(source) : `${side}Features`;
  const sheet = await readSheet(source, request);
  if (sheet.header.length < 2 && sheet.records.length > 0) {
    throw new MfError(`${name}: expected a line for each ${side}, with its id and at least one more column`);
  }
  const given = sheet.header.findIndex((column) => request.idColumns?.includes(column));
  const idAt = given >= 0 ? given : findIds(sheet, request);
  const [rules, seen] = [rulesFor(PAIRS_ONLY, options), new IdTable(options.ids === "label")];
  const [places, rows]: [string[], Cell[][]] = [[], []];
  for (const { place, cells } of sheet.records) {
    const id = cells instanceof Fault ? cells : checkId(String(cells[idAt]), side, rules);
    if (id instanceof Fault) {
      if (options.skipBadLines) continue;
      throw new MfError(
        `${place}: ${id.reason}`,
        id.hint ?? "Fix the line, or pass --skip-bad-lines to leave such lines out.",
      );
    }
    const index = seen.add(id);
    if (index < rows.length) {
      throw new MfError(
        `${place}: the ${side} ${quote(String(id))} has a line already, at ${places[index]}`,
        "Give each id one line. Several tags go into one field, as in Action|Comedy.",
      );
    }
    places.push(place);
    rows.push((cells as Cell[]).toSpliced(idAt, 1));
  }
  if (rows.length < sheet.records.length) {
    notify(`${name}: left out ${counted(sheet.records.length - rows.length, "bad line")}`);
  }
  const header = sheet.header.toSpliced(idAt, 1);
  header.forEach((title, at) => respellDates(`${name}, column ${quote(title)}`, rows, at, options.dateOrder));
  return {
    name,
    idColumn: sheet.header[idAt],
    header,
    ids: rows.map((_, index) => seen.at(index)),
    rows,
  };
}
