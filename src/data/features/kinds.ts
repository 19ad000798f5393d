// The kinds of column in a table of features, and how a cell of each becomes features.
import { range } from "../../runtime/arrays.js";
import { isDecimal } from "../../runtime/options.js";
import { sixDigits } from "../../runtime/wording.js";
import { distinct, shareOf } from "../text/fields.js";
import { readTime } from "../time/spelling.js";
import type { Cell } from "./sheet.js";

export const KINDS = ["category", "number", "tags", "text"] as const;

export type ColumnKind = (typeof KINDS)[number];

export interface FeatureColumn {
  readonly name: string;
  readonly kind: ColumnKind;
  /** What parts the tags in a cell, or the comma that parts a number from its decimals. */
  readonly delimiter?: string;
  /** One for each feature. Those of a number are its knots, in ascending order. */
  readonly values: readonly string[];
}

/** A feature by its place among a column's values, and how strongly a cell has it. */
export type Presence = readonly [value: number, weight: number];

const DELIMITERS = ["|", ";", ","];
const WORD = /[\p{L}\p{N}\p{M}]+/gu;
const KNOTS = 9;

/** The cells by which a column's form is judged. */
const SAMPLE = 2000;

/** Keeps a model's size in bounds. The most frequent stay. */
const MOST_VALUES = 50_000;

/** A column of numbers under such a name holds codes. */
const CODE_NAMES = [/(^|[\W_])(id|code|zip|no)$|^(zip|postal|postcode)/i, /[a-z](Id|ID|Code)$/];

const UNIT = /^\p{Sc} ?| ?[\p{Sc}%]$/u;
/** A comma that cannot be parting thousands. */
const DECIMAL_COMMA = /^[+-]?(0,\d+|[\d.]+,(\d\d?|\d{4,}))$/;
const THOUSANDS = { ".": /(?<=\d),(?=\d{3}(\D|$))/g, ",": /(?<=\d)\.(?=\d{3}(\D|$))/g };

function decimalMarkOf(cells: Cell[]): "," | undefined {
  return cells.some((cell) => DECIMAL_COMMA.test(String(cell).replace(UNIT, ""))) ? "," : undefined;
}

/** A date counts as its time. NaN for a cell that holds neither. */
function numberIn(cell: Cell, mark: string | undefined): number {
  if (typeof cell !== "string") return NaN;
  if (!mark && isDecimal(cell)) return Number(cell);
  const plain = cell
    .replace(UNIT, "")
    .replace(THOUSANDS[mark ? "," : "."], "")
    .replace(",", ".");
  return isDecimal(plain) ? Number(plain) : readTime(cell, {});
}

/** The filled cells that a column of numbers cannot read. */
export function unreadCells({ kind, delimiter }: FeatureColumn, cells: readonly Cell[]): Cell[] {
  return kind === "number" ? cells.filter((cell) => cell.length > 0 && Number.isNaN(numberIn(cell, delimiter))) : [];
}

function tagsIn(cell: Cell, delimiter = "|"): readonly string[] {
  if (typeof cell !== "string") return cell;
  // As pandas writes a list.
  const isListed = cell.startsWith("[") && cell.endsWith("]");
  const parts = isListed ? cell.slice(1, -1).split(",") : cell.split(delimiter);
  return parts.map((tag) => (isListed ? tag.trim().replace(/^(["'])(.*)\1$/s, "$2") : tag.trim())).filter(Boolean);
}

/** The distinct values that a cell has, in a column that holds no numbers. */
function valuesIn({ kind, delimiter }: Omit<FeatureColumn, "values">, cell: Cell): readonly string[] {
  if (kind === "category") return cell.length > 0 ? [String(cell)] : [];
  const all = kind === "tags" ? tagsIn(cell, delimiter) : (String(cell).toLowerCase().match(WORD) ?? []);
  return all.length > 8 ? [...new Set(all)] : all.filter((value, at) => all.indexOf(value) === at);
}

/** A delimiter parts tags if its parts recur. In prose, they do not. */
function delimiterOf(cells: Cell[]): string | undefined {
  return DELIMITERS.find((delimiter) => {
    const parted = cells.map((cell) => tagsIn(cell, delimiter)).filter(({ length }) => length > 1);
    const isPlain = delimiter === "|" ? parted.length > 0 : distinct(parted.flat()) < distinct(parted.map(String));
    return parted.length > cells.length / 20 && isPlain;
  });
}

/** Undefined for a column of unique values, which can tell nothing of another id. `cells` are those that are filled. */
function kindOf(name: string, cells: Cell[], sample: Cell[]): ColumnKind | undefined {
  if (shareOf(sample, (cell) => typeof cell !== "string" || /^\[.*\]$/s.test(cell)) > 0.5) return "tags";
  const different = distinct(cells);
  const mark = decimalMarkOf(sample);
  const isNumbers = shareOf(sample, (cell) => !Number.isNaN(numberIn(cell, mark))) > 0.95 && different > 2;
  if (isNumbers && !CODE_NAMES.some((pattern) => pattern.test(name))) return "number";
  if (delimiterOf(sample)) return "tags";
  if (different <= cells.length / 2) return "category";
  if (shareOf(sample, (cell) => /\s/.test(String(cell))) > 0.3) return "text";
  return different < 0.95 * cells.length ? "category" : undefined;
}

function knotsOf(cells: Cell[], mark: string | undefined): string[] {
  const numbers = Float64Array.from(cells, (cell) => numberIn(cell, mark))
    .filter(Number.isFinite)
    .sort();
  // Short of the ends, so that no knot is one id's own value.
  const knots = range(numbers.length > 0 ? KNOTS : 0).map((at) =>
    sixDigits(numbers[Math.floor(((at + 0.5) * numbers.length) / KNOTS)]),
  );
  return [...new Set(knots)];
}

/** Keeps the values that at least `least` cells have. */
export function describeColumn(
  name: string,
  all: readonly Cell[],
  least: number,
  given?: ColumnKind,
): FeatureColumn | undefined {
  const cells = all.filter(({ length }) => length > 0);
  const sample = cells.filter((_, at) => at % Math.ceil(cells.length / SAMPLE) === 0);
  const kind = given ?? kindOf(name, cells, sample);
  if (!kind) return undefined;
  if (kind === "number") {
    const delimiter = decimalMarkOf(sample);
    return { name, kind, delimiter, values: knotsOf(cells, delimiter) };
  }
  const column = {
    name,
    kind,
    delimiter:
      kind === "tags"
        ? (delimiterOf(sample) ?? DELIMITERS.find((mark) => cells.some((cell) => cell.includes(mark))))
        : undefined,
  };
  const counts = new Map<string, number>();
  for (const cell of cells) for (const value of valuesIn(column, cell)) counts.set(value, (counts.get(value) ?? 0) + 1);
  const frequent = [...counts].filter(([, count]) => count >= least).sort((a, b) => b[1] - a[1]);
  return { ...column, values: frequent.slice(0, MOST_VALUES).map(([value]) => value) };
}

/** A number is shared between the two knots around it. The tags or words of a cell together have a length of 1. */
export function encoderOf(column: FeatureColumn): (cell: Cell) => Presence[] {
  if (column.kind === "number") {
    const knots = column.values.map(Number);
    return (cell) => {
      const number = numberIn(cell, column.delimiter);
      if (!Number.isFinite(number) || knots.length === 0) return [];
      const above = knots.findIndex((knot) => knot >= number);
      if (above <= 0) return [[above < 0 ? knots.length - 1 : 0, 1]];
      const share = (number - knots[above - 1]) / (knots[above] - knots[above - 1]);
      return share === 1 ? [[above, 1]] : [[above - 1, 1 - share], [above, share]]; // prettier-ignore
    };
  }
  const placeOf = new Map(column.values.map((value, at) => [value, at]));
  const inAnyCase = new Map(column.values.map((value, at) => [value.toLowerCase(), at] as const).reverse());
  return (cell) => {
    const known = valuesIn(column, cell).flatMap(
      (value) => placeOf.get(value) ?? inAnyCase.get(value.toLowerCase()) ?? [],
    );
    return known.map((place) => [place, 1 / Math.sqrt(known.length)]);
  };
}
