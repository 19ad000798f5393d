// Works out from the start of a text file how its lines are to be read.
import { range } from "../../runtime/arrays.js";
import { MfError, type Notify } from "../../runtime/errors.js";
import { quote } from "../../runtime/wording.js";
import { chooseColumns, type Columns } from "../columns.js";
import type { ReadOptions } from "../options.js";
import type { Rules } from "../rules.js";
import { findPreamble } from "./preamble.js";
import { countLineEnds } from "./records.js";
import { bestSample, isNumeric, type SampleRecord, takeSample, usualWidth } from "./sample.js";

export interface Layout extends Columns {
  /** Where the ratings start: a byte offset, and that line's number. */
  readonly start: number;
  readonly firstLine: number;
  readonly separator: string;
  readonly decimalMark: "." | ",";
  /** A line outside these bounds has lost or gained a field, so its columns cannot be trusted. */
  readonly fewestFields: number;
  readonly mostFields: number;
  /** Whether any word may stand for a value, as in a test file that has no values at all. */
  readonly anyPlaceholder: boolean;
  readonly rules: Rules;
}

const ANY_WIDTH = 2 ** 31 - 1;

/** 1,234 and 1.234 are fractions in some countries and thousands in others. */
export function couldBeThousands(text: string): boolean {
  return /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/.test(text);
}

/** LIBMF's own layout. */
export function plainLayout(rules: Rules): Layout {
  const fields = { separator: " ", decimalMark: ".", fewestFields: 3, mostFields: 3 } as const;
  return { user: 0, item: 1, value: 2, start: 0, firstLine: 1, anyPlaceholder: false, ...fields, rules };
}

export function detectLayout(name: string, text: Buffer, options: ReadOptions, rules: Rules, notify: Notify): Layout {
  const sample = options.separator ? takeSample(text, options.separator) : bestSample(text);
  const { separator } = sample;
  if (sample.records.length === 0) return { ...plainLayout(rules), separator };

  const preamble = findPreamble(sample, options.columns);
  const start = sample.records[preamble.length - 1]?.end ?? 0;
  const firstLine = 1 + countLineEnds(text, 0, start);
  const body = sample.records.slice(preamble.length);
  if (body.length === 0) return { ...plainLayout(rules), separator, start, firstLine };

  const place = `${name}:${body[0].line}`;
  const { width } = usualWidth(body);
  if (width < 2) {
    throw new MfError(
      `${place}: expected a user, an item and a value, but found ${quote(body[0].fields.join(" "))}`,
      "If the fields are parted by an unusual mark, name it with --separator.",
    );
  }
  const header = preamble.header && alignHeader(preamble.header, body, width);
  if (header !== preamble.header) {
    notify(`${place}: the header is one name short, so the first column is taken for row names`);
  }
  const table = { place, width: Math.max(width, header?.length ?? 0), header };
  const columns = chooseColumns(table, options.columns, rules, notify);
  if (!options.columns) refuseDoubtfulColumns(place, body, columns, header, rules);
  if (!header && separator === "," && width > 2 && body[0].fields.join() === range(width).join()) {
    notify(`${place}: this line is read as a rating; if it holds a data frame's column numbers, delete it`);
  }
  for (const { line, fields } of preamble.guessed) {
    const role = fields === preamble.header ? "header" : "title";
    notify(`${name}:${line}: ${quote(fields.join(separator))} is taken for a ${role}, not a rating`);
  }

  const needed = Math.max(columns.user, columns.item, columns.value) + 1;
  const { isRagged, ...bounds } = options.columns
    ? { fewestFields: needed, mostFields: ANY_WIDTH, isRagged: false }
    : fieldBounds(body, header, separator, needed);
  if (isRagged) {
    notify(`${name}: lines differ in their number of fields; the first ${needed} are read (--columns chooses others)`);
  }

  const values = body.map(({ fields }) => fields[columns.value] ?? "");
  return {
    ...columns,
    ...bounds,
    start,
    firstLine,
    separator,
    decimalMark: decimalMarkOf(values, separator),
    anyPlaceholder: rules.placeholders === true && !values.some(isNumeric),
    rules,
  };
}

/** How many fields a line may have. `isRagged` says that all lines will pass, though their widths differ. */
function fieldBounds(
  body: SampleRecord[],
  header: string[] | undefined,
  separator: string,
  needed: number,
): Pick<Layout, "fewestFields" | "mostFields"> & { isRagged: boolean } {
  const { width, share } = usualWidth(body);
  if (header || share >= 0.9) {
    const mostFields = Math.max(header?.length ?? width, needed);
    // Between blanks, an empty field leaves no trace and the later ones move up.
    const fewestFields = separator === " " ? Math.max(needed, Math.min(width, mostFields)) : needed;
    return { fewestFields, mostFields, isRagged: false };
  }
  // A fourth field of a digit or two, on some lines only, may be the rest of a value with a decimal comma.
  if (separator === "," && body.some(({ fields }) => /^\d\d?$/.test(fields[needed] ?? ""))) {
    return { fewestFields: needed, mostFields: needed, isRagged: false };
  }
  return { fewestFields: needed, mostFields: ANY_WIDTH, isRagged: body.every(({ fields }) => fields.length >= needed) };
}

/** R leaves the column of row names out of the header. */
function alignHeader(header: string[], body: SampleRecord[], width: number): string[] {
  const rowNames = new Set(body.map(({ fields }) => fields[0]));
  const hasRowNames = width === header.length + 1 && rowNames.size === body.length;
  return hasRowNames && body.some(({ fields }) => fields[width - 1] !== "" && !isTimestamp(fields[width - 1]))
    ? ["", ...header]
    : header;
}

function decimalMarkOf(values: string[], separator: string): "." | "," {
  if (values.some((value) => value.includes(",") && isNumeric(value) && !couldBeThousands(value))) return ",";
  return separator === ";" && !values.some((value) => value.includes(".")) ? "," : ".";
}

/** Seconds or milliseconds since 1970, for a date from 1985 to 2049. */
function isTimestamp(field: string | undefined): boolean {
  const number = Number(field);
  return Number.isInteger(number) && [number, number / 1000].some((seconds) => seconds > 4.8e8 && seconds < 2.5e9);
}

function refuseDoubtfulColumns(
  place: string,
  body: SampleRecord[],
  columns: Columns,
  header: string[] | undefined,
  rules: Rules,
): void {
  if (body.length < 3) return;
  const holdsTimes = (column: number): boolean => body.every(({ fields }) => isTimestamp(fields[column]));
  const sizeMatters = rules.absent !== 1;
  if (columns.value >= 0 && sizeMatters && holdsTimes(columns.value)) {
    const read = [columns.user, columns.item, columns.value].map((column) => column + 1).join();
    throw new MfError(
      `${place}: column ${columns.value + 1} looks like timestamps, not values`,
      `Name the right columns with --columns, or pass --columns ${read} to read it all the same.`,
    );
  }
  if (header) return;
  const first = Number(body[0].fields[0]);
  const countsUp = first <= 1 && body.every(({ fields }, row) => Number(fields[0]) === first + row);
  const fourthIsValue = body.every(({ fields }) => isNumeric(fields[3])) && !holdsTimes(3);
  if (body.length >= 5 && countsUp && fourthIsValue) {
    throw new MfError(
      `${place}: the first column counts up, so it could hold the users or just number the lines`,
      "Pass --columns 2,3,4 if it numbers the lines, or --columns 1,2,3 if it holds the users.",
    );
  }
}
