// Ids in output. A label stays text: it cannot break a row, reach a terminal as a control code, or become a formula.
import type { Id } from "../data/batch.js";
import { escapeUnprintable, isPrintable, jsonString } from "../runtime/wording.js";

/** For tab-separated output and lists: the id as it is, or as a JSON string if that would be unsafe or ambiguous. */
export function plainId(id: Id): string {
  if (typeof id === "number") return String(id);
  return isPrintable(id) && !id.startsWith('"') ? id : jsonString(id);
}

/** A leading apostrophe keeps a spreadsheet from running the text; a negative number needs none. */
export function csvId(id: Id): string {
  if (typeof id === "number") return String(id);
  const isFormula = /^\s*[=+\-@]/.test(id) && !/^-\d+(\.\d+)?$/.test(id);
  const text = (isFormula ? "'" : "") + escapeUnprintable(id);
  return /[",;]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Labels are all strings, also those that look like numbers. */
export function jsonId(id: Id, isLabel: boolean): string {
  return isLabel ? jsonString(String(id)) : String(id);
}
