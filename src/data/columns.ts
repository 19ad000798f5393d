// Finds the user, item and value among a table's columns.
import { range } from "../runtime/arrays.js";
import { MfError, type Notify } from "../runtime/errors.js";
import { counted, quote } from "../runtime/wording.js";
import type { Column } from "./options.js";
import type { ValueRule } from "./rules.js";

export interface Columns {
  readonly user: number;
  readonly item: number;
  /** −1 if there is none. */
  readonly value: number;
}

type Role = keyof Columns;

/** The usual names of each role, in groups: a name of an earlier group wins over one of a later group. */
const USUAL_NAMES: Record<Role, RegExp[]> = {
  user: [
    /^(userid|uid|userindex|useridx|truster|trustor)$/,
    /^(user|customer|cust|member|visitor|reviewer|client|account|person|reader|listener|profile)s?(id)?$/,
    /^(username|row|rowindex|u|i)$/,
  ],
  item: [
    /^(itemid|iid|itemindex|itemidx|trustee|trusted)$/,
    /^(item|movie|film|product|artist|song|track|book|anime|game|article|business|recipe|video|joke)s?(id)?$/,
    /^(asin|isbn|sku|stockcode|friendid)$/,
    /^(itemname|title|col|column|colindex|columnindex|j)$/,
  ],
  value: [
    /^(book|movie|item|user)?ratings?$/,
    /^(value|rate|score|stars?|overall|weight|count|plays|playcount|label|target|preference|trust|quantity)$/,
    /^(r|x|y|val)$/,
  ],
};

const ROLES = ["user", "item", "value"] as const;
const TIME = /^ts$|time(stamp)?$|^timestamp|date$|edat$/;
const ID_NAME = /(^|[\W_])(id|Id|ID)$|[a-z](Id|ID|No)$|:token(_seq)?$/;
const UNNAMED = /^(|unnamed0|index|indexlevel0|id)$/;

/** RecBole and others put a column's type behind its name, as in "user_id:token". */
function withoutType(name: string): string {
  return name.replace(/(?<=\w):\s*(token|float|int|string|str|double|long)\w*$/i, "");
}

export function simplify(name: string): string {
  return withoutType(name)
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}

function columnsNamedFor(role: Role, names: readonly string[]): number[] {
  const simple = names.map(simplify);
  const groups = USUAL_NAMES[role].map((usual) => range(names.length).filter((at) => usual.test(simple[at])));
  return groups.find((group) => group.length > 0) ?? [];
}

/** Whether these fields name the columns that were asked for, or else at least two usual ones. */
export function namesColumns(fields: readonly string[], wanted: Column[] | undefined): boolean {
  const names = wanted?.filter((column) => typeof column === "string") ?? [];
  if (names.length > 0 && names.every((name) => indexOfName(fields, name) >= 0)) return true;
  return ROLES.filter((role) => columnsNamedFor(role, fields).length > 0).length >= 2;
}

export function isIdHeader(name: string): boolean {
  return simplify(name) === "id" || roleOf(name) === "user" || roleOf(name) === "item";
}

export function roleOf(name: string): Role | undefined {
  return ROLES.find((role) => columnsNamedFor(role, [name]).length > 0);
}

function indexOfName(names: readonly string[], name: string): number {
  const exact = names.indexOf(name);
  return exact >= 0 ? exact : names.findIndex((other) => withoutType(other).toLowerCase() === name.toLowerCase());
}

export interface Table {
  /** Starts each message about it. */
  readonly place: string;
  readonly width: number;
  readonly header?: readonly string[];
  /** Whether the order of the columns says nothing. */
  readonly isUnordered?: boolean;
}

export function chooseColumns(table: Table, wanted: Column[] | undefined, rules: ValueRule, notify: Notify): Columns {
  const { place, width, header } = table;
  let columns: Columns = { user: 0, item: 1, value: width > 2 ? 2 : -1 };
  if (wanted) {
    const needed = rules.ignored ? wanted.slice(0, 2) : wanted;
    const [user, item, value = -1] = needed.map((column) => findColumn(place, column, width, header));
    if (new Set([user, item, value]).size < 3) throw new MfError(`${place}: --columns names one column twice`);
    columns = { user, item, value };
  } else if (header) {
    columns = columnsByHeader({ ...table, header: range(width).map((at) => header[at] ?? "") }, rules, notify);
  }
  if (columns.value < 0 && rules.absent === undefined) throw missingValueColumn(place);
  return rules.ignored ? { ...columns, value: -1 } : columns;
}

/** A role without a usual name takes its usual place if the others have theirs, or else the only column left. */
function columnsByHeader(table: Table & { header: string[] }, rules: ValueRule, notify: Notify): Columns {
  const { place, width, header } = table;
  const roles = rules.ignored ? ROLES.slice(0, 2) : ROLES;
  const doubt = (role: Role, [first, second]: number[]): MfError =>
    new MfError(
      `${place}: both ${quote(header[first])} and ${quote(header[second])} could be the ${role} column`,
      listColumns(header),
    );
  const named = ROLES.map((role) => {
    const found = columnsNamedFor(role, header);
    if (found.length > 1 && roles.includes(role)) throw doubt(role, found);
    return found.at(0);
  });

  // The row numbers of a data frame come first. A column called "id" or "index" is data if nothing else could be.
  const free = range(width).filter((at) => !named.includes(at) && !TIME.test(simplify(header[at])));
  const canSpareOne =
    free.length > named.filter((at) => at === undefined).length || !named.slice(0, 2).includes(undefined);
  const isIndexed = free[0] === 0 && UNNAMED.test(simplify(header[0])) && (header[0] === "" || canSpareOne);
  // A frame that was saved, read and saved again has one more.
  const offset = isIndexed
    ? Math.max(
        header.findIndex((name, at) => at > 0 && !/^Unnamed: 0/.test(name)),
        1,
      )
    : 0;
  const spare = new Set(free.slice(offset));
  const areInUsualPlaces = !table.isUnordered && named.every((at, usual) => at === undefined || at === usual + offset);

  const [user, item, value = -1] = roles.map((role, usual) => {
    if (named[usual] !== undefined) return named[usual];
    const candidates = [...spare].filter((at) => role !== "value" || !ID_NAME.test(header[at]));
    if (candidates.length === 0 && role !== "value") {
      throw new MfError(`${place}: there is no column for the ${role}`, listColumns(header));
    }
    const isPlain = candidates.length <= 1 || (areInUsualPlaces && candidates[0] === usual + offset);
    if (!isPlain && role === "value" && rules.absent !== undefined) return -1;
    if (!isPlain) throw doubt(role, candidates);
    spare.delete(candidates[0]);
    return candidates[0] ?? -1;
  });

  const guesses = [user, item, value].flatMap((at, usual) =>
    at >= 0 && named[usual] === undefined ? `${quote(header[at])} as the ${ROLES[usual]}` : [],
  );
  if (guesses.length > 0) notify(`${place}: reading ${guesses.join(", ")} (--columns chooses others)`);
  return { user, item, value };
}

export function findColumn(
  place: string,
  column: Column,
  width: number,
  names?: readonly string[],
  flag = "--columns",
): number {
  if (typeof column === "number") {
    if (column <= width) return column - 1;
    throw new MfError(`${place}: ${flag} asks for column ${column}, but the file has ${counted(width, "column")}`);
  }
  const index = indexOfName(names ?? [], column);
  if (index >= 0) return index;
  throw new MfError(
    `${place}: no column is called ${quote(column)}`,
    names ? listColumns(names, flag) : `The file has no header. Give ${flag} as numbers, counted from 1.`,
  );
}

export function listColumns(names: readonly string[], flag = "--columns"): string {
  return `The columns are ${names.slice(0, 20).map(quote).join(", ")}. Choose among them with ${flag}.`;
}

export function missingValueColumn(place: string, reason = "there is a user and an item, but no value"): MfError {
  return new MfError(
    `${place}: ${reason}`,
    "Pairs alone suit --method spectral, --method als and -f 10 to 12. If the columns were misjudged, pass --separator or --columns.",
  );
}
