// Reads, or finds fault with, the records that the parsing kernel declines.
import { isDecimal } from "../../runtime/options.js";
import { counted, quote } from "../../runtime/wording.js";
import { addRating, type CheckedBatch, checkRating, type Rating } from "../findings.js";
import { checkValueText, Fault } from "../rules.js";
import { couldBeThousands, type Layout } from "./layout.js";
import { isEmptyRecord, RecordSplitter } from "./records.js";
import { isNumeric } from "./sample.js";

/** Reads the record at `start` into the batch. Returns where the next one starts. */
export function readRecord(text: Buffer, start: number, line: number, layout: Layout, into: CheckedBatch): number {
  const splitter = new RecordSplitter(text, layout.separator);
  const kind = splitter.split(start);
  if (kind === "comment") {
    readComment(text.subarray(start, splitter.next), line, layout, into);
  } else if (kind !== "fields") {
    addRating(into, new Fault("a quoted field is not closed properly"), line);
  } else {
    const fields = splitter.fields();
    if (!isEmptyRecord(fields)) addRating(into, toRating(fields, layout), line);
  }
  return splitter.next;
}

/**
 * "#jazz,17,5" is a rating that was commented out, or one by a hashtag. Only --ids label says that it is the latter.
 */
function readComment(text: Buffer, line: number, layout: Layout, into: CheckedBatch): void {
  const splitter = new RecordSplitter(text, layout.separator);
  if (splitter.split(0, false) !== "fields") return;
  const fields = splitter.fields();
  const rating = toRating(fields, layout);
  if (!/^[#%/]+[^\s#%/]/.test(fields[0]) || rating instanceof Fault) return;
  if (layout.rules.ids === "label") return addRating(into, rating, line);
  into.findings.doubtfulComments++;
  into.findings.firstDoubtfulComment ??= line;
}

function toRating(written: string[], layout: Layout): Rating | Fault {
  const { rules, fewestFields, mostFields } = layout;
  if (written.some((field) => field.includes("\0"))) return new Fault("the line holds a zero byte");
  const fields = layout.separator === "\t" && written.length < fewestFields ? splitNumbers(written) : written;

  const mayLackValue = rules.placeholders && fields.length === layout.value && fields.length + 1 === fewestFields;
  if (fields.length < fewestFields && !mayLackValue) {
    if (fields.length === layout.value && fewestFields === layout.value + 1) return new Fault("the value is missing");
    return new Fault(`expected ${fewestFields} fields, but found ${fields.length}: ${quote(fields.join(" "))}`);
  }
  const surplus = fields.slice(mostFields).join("");
  if (surplus !== "" && !surplus.startsWith("#")) {
    return new Fault(
      `the line has ${counted(fields.length, "field")} where ${mostFields} were expected`,
      "Fix the line, name the columns with --columns to read them regardless, or pass --skip-bad-lines.",
    );
  }
  const value = layout.value < 0 ? rules.absent! : readValue(fields[layout.value]?.trim() ?? "", layout);
  return checkRating(fields[layout.user], fields[layout.item], value, rules);
}

/** LIBMF takes spaces and tabs alike, so a file of tabs may go on with spaces. */
function splitNumbers(fields: string[]): string[] {
  const parts = fields.join(" ").split(/ +/);
  return parts.every(isNumeric) ? parts : fields;
}

function readValue(written: string, { decimalMark, anyPlaceholder, rules }: Layout): number | Fault {
  const text = written.replace("\u2212", "-");
  if (couldBeThousands(text) && !text.includes(decimalMark)) {
    return new Fault(
      `the value ${quote(text)} could be a fraction or a number in the thousands`,
      "Save the file with decimal points and without thousands separators.",
    );
  }
  const withPoint = text.replace(",", ".");
  if (isDecimal(withPoint)) return checkValueText(withPoint, rules);
  return anyPlaceholder && !/\d/.test(text) ? NaN : checkValueText(text, rules);
}
