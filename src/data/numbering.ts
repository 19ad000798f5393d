// How ids relate to the rows of a model: as row numbers, like LIBMF's, or through a list of labels.
import { sharedArray } from "../runtime/arrays.js";
import { LIMITS } from "../runtime/limits.js";
import { quote, withCommas } from "../runtime/wording.js";
import { type Batch, ID, type Id } from "./batch.js";
import { type IdTable, UNKNOWN } from "./id-table.js";
import type { ReadOptions } from "./options.js";
import { canonicalId, decodeText, isPlainInteger } from "./spelling.js";

const ALWAYS_ROW_NUMBERS_BELOW = 1_000_000;
const MOST_ROWS_PER_ID = 20;

export interface Numbering {
  readonly rows: number;
  /** The id of each row. Without labels, an id is its row's number plus `firstId`. */
  readonly labels?: IdTable;
  readonly firstId: number;
}

/** A numbering for the ids of a table, and the row that it gives to each. */
export interface NumberedIds {
  readonly numbering: Numbering;
  readonly rowOf: Int32Array;
  /** Why the ids are labels, if nobody asked for that. */
  readonly whyLabels?: string;
}

/** Row numbers go up to the largest id, or to the number of rows that the file has `declared`. */
export function numberIds(ids: IdTable, options: Pick<ReadOptions, "ids" | "index1">, declared = 0): NumberedIds {
  const firstId = options.index1 ? 1 : 0;
  const rowOf = sharedArray(Int32Array, ids.size);
  const asLabels = (whyLabels?: string): NumberedIds => {
    for (let index = 0; index < ids.size; index++) rowOf[index] = index;
    return { numbering: { rows: ids.size, labels: ids, firstId }, rowOf, whyLabels };
  };
  if (options.ids === "label") return asLabels();

  let largest = Math.max(declared - 1 + firstId, 0);
  for (let index = 0; index < ids.size; index++) {
    const id = ids.at(index);
    const number = typeof id === "number" || isPlainInteger(id) ? Number(id) : -1;
    if (number < firstId || number >= LIMITS.rows) return asLabels(`such as ${quote(String(id))}`);
    rowOf[index] = number - firstId;
    largest = Math.max(largest, number);
  }
  const isSparse = largest >= Math.max(ALWAYS_ROW_NUMBERS_BELOW, MOST_ROWS_PER_ID * ids.size);
  if (isSparse && options.ids !== "index") return asLabels(`${withCommas(ids.size)} up to ${withCommas(largest)}`);
  return { numbering: { rows: largest + 1 - firstId, firstId }, rowOf };
}

export function idOfRow({ labels, firstId }: Numbering, row: number): Id {
  return labels ? labels.at(row) : row + firstId;
}

/** The row of an id, or UNKNOWN. A row number is returned even if it lies past the last row. */
export function rowOfId({ labels, firstId }: Numbering, id: Id): number {
  if (labels) return labels.find(id);
  const number = typeof id === "number" || /^\+?\d+$/.test(canonicalId(id)) ? Number(canonicalId(String(id))) : -1;
  return Number.isInteger(number) && number >= firstId && number < LIMITS.rows ? number - firstId : UNKNOWN;
}

/** `rowOfId` for the id at word `at` of a batch. */
export function rowInBatch(numbering: Numbering, batch: Batch, at: number): number {
  if (numbering.labels) return numbering.labels.findFrom(batch, at);
  const code = batch.words[at + ID.CODE];
  return code >= 0 ? code - numbering.firstId : rowOfId(numbering, idInBatch(batch, at));
}

export function idInBatch(batch: Batch, at: number): Id {
  const code = batch.words[at + ID.CODE];
  return code >= 0 ? code : decodeText(batch.bytesAt(at));
}
