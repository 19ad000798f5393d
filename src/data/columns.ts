// Finds the user, item and value among a table's columns.
import { range } from "../runtime/arrays.js";
import { MfError } from "../runtime/errors.js";
import { counted, quote } from "../runtime/wording.js";
import type { Column } from "./options.js";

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
    /^(asin|isbn|sku|friendid)$/,
    /^(itemname|title|col|column|colindex|columnindex|j)$/,
  ],
  value: [
    /^(book|movie|item|user)?ratings?$/,
    /^(value|score|stars?|overall|weight|count|plays|playcount|label|target|preference|trust|quantity)$/,
    /^(r|x|y|val)$/,
  ],
};

const ROLES = ["user", "item", "value"] as const;
const TIME = /^(time|timestamp|ts|date|datetime|unixtime|createdat|updatedat|ratedat)$/;
const UNNAMED = /^(|unnamed0|index|indexlevel0|id)$/;

function simplify(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

function columnsNamedFor(role: Role, names: readonly string[]): number[] {
  const groups = USUAL_NAMES[role].map((usual) => range(names.length).filter((at) => usual.test(simplify(names[at]))));
  return groups.find((group) => group.length > 0) ?? [];
}

/** Whether these fields name the columns that were asked for, or else at least two usual ones. */
export function namesColumns(fields: readonly string[], wanted: Column[] | undefined): boolean {
  const names = wanted?.filter((column) => typeof column === "string") ?? [];
  if (names.length > 0 && names.every((name) => indexOfName(fields, name) >= 0)) return true;
  return ROLES.filter((role) => columnsNamedFor(role, fields).length > 0).length >= 2;
}

export function isIdHeader(name: string): boolean {
  return (
    simplify(name) === "id" || (["user", "item"] as const).some((role) => columnsNamedFor(role, [name]).length > 0)
  );
}

function indexOfName(names: readonly string[], name: string): number {
  const exact = names.indexOf(name);
  return exact >= 0 ? exact : names.findIndex((other) => other.toLowerCase() === name.toLowerCase());
}

/** `place` starts an error message; `names` is the header, if there is one. */
export function chooseColumns(place: string, width: number, names?: readonly string[], wanted?: Column[]): Columns {
  if (wanted) {
    const [user, item, value = -1] = wanted.map((column) => findColumn(place, column, width, names));
    if (new Set([user, item, value]).size < 3) throw new MfError(`${place}: --columns names one column twice`);
    return { user, item, value };
  }
  if (!names) return { user: 0, item: 1, value: width > 2 ? 2 : -1 };

  const named = ROLES.map((role) => {
    const found = columnsNamedFor(role, names);
    if (found.length < 2) return found.at(0);
    throw new MfError(
      `${place}: both ${quote(names[found[0]])} and ${quote(names[found[1]])} could be the ${role} column`,
      "Name the columns with --columns user,item,value.",
    );
  });
  const spare = range(width).filter((at) => !named.includes(at) && !TIME.test(simplify(names[at] ?? "")));
  // The row numbers of a data frame come first. A column called "id" or "index" is data if nothing else could be.
  const idsMissing = named.slice(0, 2).filter((at) => at === undefined).length;
  const hasSpareColumn = spare.length > (idsMissing > 0 ? named.filter((at) => at === undefined).length : 0);
  if (spare[0] === 0 && UNNAMED.test(simplify(names[0])) && (names[0] === "" || hasSpareColumn)) spare.shift();
  const [user, item, value] = named.map((at) => at ?? spare.shift() ?? -1);
  if (user >= 0 && item >= 0) return { user, item, value };
  throw new MfError(`${place}: there is no column for the ${user < 0 ? "user" : "item"}`, listColumns(names));
}

function findColumn(place: string, column: Column, width: number, names?: readonly string[]): number {
  if (typeof column === "number") {
    if (column <= width) return column - 1;
    throw new MfError(`${place}: --columns asks for column ${column}, but the file has ${counted(width, "column")}`);
  }
  const index = indexOfName(names ?? [], column);
  if (index >= 0) return index;
  throw new MfError(
    `${place}: no column is called ${quote(column)}`,
    names ? listColumns(names) : "The file has no header. Give --columns as numbers, as in 1,2,3.",
  );
}

function listColumns(names: readonly string[]): string {
  return `The columns are ${names.slice(0, 20).map(quote).join(", ")}. Choose among them with --columns.`;
}

export function missingValueColumn(place: string): MfError {
  return new MfError(
    `${place}: there is a user and an item, but no value`,
    "Pairs alone suit --method als and -f 10 to 12. If the columns were misjudged, pass --separator or --columns.",
  );
}
