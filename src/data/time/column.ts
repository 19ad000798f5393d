// Finds the column that says when each rating was given.
import { range } from "../../runtime/arrays.js";
import { MfError } from "../../runtime/errors.js";
import { isDecimal } from "../../runtime/options.js";
import { quote } from "../../runtime/wording.js";
import { type Columns, findColumn, missingValueColumn, simplify, type Table } from "../columns.js";
import type { Rating } from "../findings.js";
import type { PartReading } from "../part.js";
import { Fault, type Rules, type TimeRule } from "../rules.js";
import { column, isTimestamp, shareOf } from "../text/fields.js";
import { isDateText, readTime, spellingOf, type TimeColumn, type TimeSpelling } from "./spelling.js";

/** A name of an earlier group wins. */
const USUAL_NAMES = [
  /^(unix|event|rating|review|unixreview)?(timestamp|time|ts|datetime)(ms|s|utc)?$/,
  /^(date|day|when|created|(created|rated|occurred|played|purchased|viewed|clicked|added)(at|on))$/,
  /(timestamp|time|date|edat)(ms|utc)?$/,
];

/** Durations, and dates that belong to a user or an item. */
const OTHER_TIMES = /^(play|run|watch|dwell|life|read|view|listen)(ing)?time|release|birth|publi|signup|regist|candi/;

const MOVIELENS_COLUMN = 3;

/** In 1973. Smaller numbers count something else, such as the days of a spreadsheet. */
const FIRST_LIKELY_SECOND = 1e8;

/** The columns that could hold the times, by their names or else by a sample of their fields. */
export function timeColumnsIn({ header, width }: Table, { user, item }: Columns, rows: readonly string[][]): number[] {
  const others = range(width).filter((at) => at !== user && at !== item);
  const names = others.map((at) => simplify(header?.[at] ?? "")).map((name) => (OTHER_TIMES.test(name) ? "" : name));
  const holdsTimes = (at: number): boolean =>
    shareOf(column(rows, at), (field) => isTimestamp(field) || isDateText(field)) > 0.9;
  const ranks = names.map((name) => USUAL_NAMES.findIndex((usual) => usual.test(name)));
  const groups = USUAL_NAMES.map((_, rank) => others.filter((_, at) => ranks[at] === rank));
  // Beside a column of dates, one called "time" that holds none is a duration or a clock.
  const named = groups.find((group) => group.some(holdsTimes)) ?? groups.find(({ length }) => length);
  if (named || header) return named ?? [];
  const found = others.filter(holdsTimes);
  if (found.length > 0) return found.includes(MOVIELENS_COLUMN) ? [MOVIELENS_COLUMN] : found;
  return width === MOVIELENS_COLUMN + 1 && others.includes(MOVIELENS_COLUMN) ? [MOVIELENS_COLUMN] : [];
}

export function missingTimes(place: string, { neededBy }: TimeRule): MfError {
  return new MfError(`${place}: ${neededBy} needs the time of each rating, and no column holds one`, TIME_HINT);
}

const TIME_HINT = "If one does, name it with --time-column.";

/** What the times of one table depend on. */
export interface TimedTable extends Table {
  readonly columns: Columns;
  /** The first records. */
  readonly rows: readonly (readonly unknown[])[];
}

/** Undefined if the times are not wanted, or if they may be absent and are. */
export function chooseTime(table: TimedTable, reading: PartReading): TimeColumn | undefined {
  const rule = reading.rules.time;
  if (!rule) return undefined;
  try {
    return findTime(table, rule, reading);
  } catch (error) {
    if (rule.neededBy !== undefined || !(error instanceof MfError)) throw error;
    reading.notify(`${error.message}, so the times are not read`);
    return undefined;
  }
}

function findTime(
  table: TimedTable,
  rule: TimeRule,
  { options, notify, earlier }: PartReading,
): TimeColumn | undefined {
  const { place, width, header, columns, rows } = table;
  const texts = rows.map((cells) => cells.map(String));
  const [at, rival] =
    options.timeColumn === undefined
      ? timeColumnsIn(table, columns, texts)
      : [findColumn(place, options.timeColumn, width, header, "--time-column")];
  const nameOf = (some: number): string => (header ? quote(header[some]) : `column ${some + 1}`);
  if (at === undefined && rule.neededBy === undefined) return undefined;
  if (at === undefined) throw missingTimes(place, rule);
  if (rival !== undefined) {
    throw new MfError(`${place}: both ${nameOf(at)} and ${nameOf(rival)} could hold the time`, "Pass --time-column.");
  }
  if (at === columns.user || at === columns.item) throw new MfError(`${place}: --time-column names a column of ids`);
  const isPlain = header ? USUAL_NAMES[0].test(simplify(header[at])) : column(texts, at).some(isTimestamp);
  if (options.timeColumn === undefined && !isPlain) {
    notify(`${place}: reading ${nameOf(at)} as the time (--time-column chooses another)`);
  }
  const cells = rows.flatMap((row) => row[at] ?? []);
  const spelling = spellingOf(place, cells, options.dateOrder ?? earlier?.time?.order);
  const isEarly = (text: string): boolean => isDecimal(text) && Number(text) < FIRST_LIKELY_SECOND;
  if (rule.neededBy !== undefined && !spelling.isCompact && !earlier && column(texts, at).every(isEarly)) {
    const level = /da(te|y)/i.test(header?.[at] ?? "") ? "warning" : undefined;
    notify(
      `${place}: the numbers in ${nameOf(at)} are read as seconds; if they are days, only their order holds`,
      level,
    );
  }
  return { at, ...spelling };
}

/** A column of times holds no values, although it may stand in their place. */
export function besideTime(columns: Columns, time: TimeColumn | undefined, place: string, rules: Rules): Columns {
  if (time?.at !== columns.value) return columns;
  if (rules.absent === undefined) throw missingValueColumn(place, "there is a user, an item and a time, but no value");
  return { ...columns, value: -1 };
}

/** Adds its time to a rating. Where times may be absent, one that cannot be read is NaN. */
export function withTime(rating: Rating | Fault, cell: unknown, spelling: TimeSpelling, rules: Rules): Rating | Fault {
  if (rating instanceof Fault) return rating;
  const time = readTime(cell, spelling);
  if (!Number.isNaN(time) || rules.time?.neededBy === undefined) return { ...rating, time };
  const text = typeof cell === "string" ? cell : (JSON.stringify(cell ?? undefined) ?? "");
  if (text === "") return new Fault("the time is missing");
  return isDateText(text)
    ? new Fault(`the date ${quote(text)} is not in the order of the others`, "Pass --date-order dmy or mdy.")
    : new Fault(`the time ${quote(text)} is neither a number nor a date`);
}
