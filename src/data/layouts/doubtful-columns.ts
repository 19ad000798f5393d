// Triplets whose columns, as found by name or place, are probably not the ones that are meant.
import { range } from "../../runtime/arrays.js";
import { MfError } from "../../runtime/errors.js";
import { quote } from "../../runtime/wording.js";
import type { Columns } from "../columns.js";
import { isPlaceholder, type Rules } from "../rules.js";
import { column, distinct, isInteger, isNumeric, isTimestamp, looksLikeRatings, shareOf } from "../text/fields.js";
import { type SampleRecord, usualWidth } from "../text/sample.js";

export function refuseDoubtfulColumns(
  place: string,
  body: SampleRecord[],
  { user, item, value }: Columns,
  hasHeader: boolean,
  rules: Rules,
): void {
  const rows = body.map(({ fields }) => fields);
  const { width } = usualWidth(body);
  const flag = (...columns: number[]): string => `--columns ${columns.map((at) => at + 1).join()}`;
  const holdsTimes = (at: number): boolean => rows.every((fields) => isTimestamp(fields[at]));
  const holdsValues = (at: number): boolean => shareOf(column(rows, at), isNumeric) > 0.8 && !holdsTimes(at);

  if (!hasHeader && width > 2 && startsWithRowNames(body, width > 3 && holdsValues(3))) {
    const read = (first: number): string => flag(...range(Math.min(width - first, 3)).map((at) => first + at));
    throw new MfError(
      `${place}: the first column never repeats, so it could hold the users or just name the lines`,
      `Pass ${read(1)} if it names the lines, or ${read(0)} if it holds the users. ` +
        "If a line is a user and their items, pass --layout lists.",
    );
  }
  if (value < 0 || body.length < 3) return;
  if (rules.absent !== 1 && holdsTimes(value)) {
    throw new MfError(
      `${place}: column ${value + 1} looks like timestamps, not values`,
      `Name the right columns with --columns, or pass ${flag(user, item, value)} to read it all the same.`,
    );
  }

  const items = column(rows, item);
  const holdsEvents = distinct(items) <= 5 && !items.some(isNumeric) && distinct(column(rows, value)) > 11;
  if (!hasHeader && holdsEvents && holdsValues(3)) {
    throw new MfError(
      `${place}: column 2 holds a few words such as ${quote(items[0])}, which could be events and not items`,
      `Pass ${flag(0, 2, 3)} if the items follow them, or ${flag(0, 1, 2)} if they are the items.`,
    );
  }

  const isWord = (field: string): boolean =>
    !isNumeric(field) && !isPlaceholder(field) && !rules.missingWords?.includes(field);
  if (shareOf(column(rows, value), isWord) < 0.9) return;
  const later = range(width).find((at) => at > value && at !== user && at !== item && holdsValues(at));
  // A file of pairs to predict may have any word for a value.
  if (later === undefined && rules.placeholders) return;
  throw new MfError(
    `${place}: column ${value + 1} holds text such as ${quote(rows[0][value] ?? "")}, not values`,
    later === undefined
      ? `Pass ${flag(user, item)} to read the pairs alone, which suit --method als, or --layout lists if all are items.`
      : `Pass ${flag(user, item, later)} to take the values from column ${later + 1}.`,
  );
}

/** Users are all different too in a sample of a large shuffled file, so that alone is no sign. */
function startsWithRowNames(body: SampleRecord[], fourthHoldsValues: boolean): boolean {
  const [first, second, third, fourth] = range(4).map((at) => body.map(({ fields }) => fields[at] ?? ""));
  if (body.length < 5 || distinct(first) < body.length) return false;
  // R quotes the numbers that name its rows, and no others.
  if (first.every(isInteger) && body.every(({ startsQuoted }) => startsQuoted) && !looksLikeRatings(third)) return true;
  const countsUp = Number(first[0]) <= 1 && first.every((name, row) => Number(name) === Number(first[0]) + row);
  const secondRecurs = distinct(second) <= body.length / 2;
  if (!fourthHoldsValues) return countsUp && secondRecurs && distinct(third) > 11 && !third.some(isTimestamp);
  if (countsUp || body.every(({ startsQuoted }) => startsQuoted && first.every(isInteger))) return true;
  const fourthIsScale = distinct(fourth) > 2 && distinct(fourth) < distinct(third);
  return looksLikeRatings(third)
    ? fourthIsScale && secondRecurs
    : third.every(isInteger) && (fourthIsScale || secondRecurs);
}
