// Ratings from a Parquet file, one row group at a time.
import { isUtf8 } from "node:buffer";
import type { AsyncBuffer, FileMetaData, SchemaElement, SchemaTree } from "hyparquet";
import { range } from "../runtime/arrays.js";
import { messageOf, MfError } from "../runtime/errors.js";
import type { Input } from "../runtime/input.js";
import { readAll, startsWith } from "../runtime/pieces.js";
import { isPrintable, quote } from "../runtime/wording.js";
import { arrayBatches } from "./array-source.js";
import { listColumns } from "./columns.js";
import type { CheckedBatch } from "./findings.js";
import { chooseAsBefore, type Form, type Part } from "./part.js";
import type { Reading } from "./reading.js";
import { rulesFor } from "./rules.js";
import { besideTime, chooseTime, timeColumnsIn } from "./time/column.js";
import { spellingOf } from "./time/spelling.js";

const SAMPLED_TIMES = 10_000;

export function isParquet({ head }: Input): boolean {
  return startsWith(head, "PAR1\x15");
}

async function openParquet(
  input: Input,
): Promise<{ file: AsyncBuffer; metadata: FileMetaData; unreadable: (error: unknown) => never }> {
  const { name } = input;
  const { asyncBufferFromFile, parquetMetadataAsync } = await import("hyparquet");
  const unreadable = (error: unknown): never => {
    throw new MfError(`${name}: the Parquet file is damaged, or of a kind not supported (${messageOf(error)})`);
  };
  // The table of contents is at the end, so a pipe has to be held in memory.
  const file =
    input.size === undefined ? new Uint8Array(await readAll(input.pieces)).buffer : await asyncBufferFromFile(name);
  return { file, metadata: await parquetMetadataAsync(file).catch(unreadable), unreadable };
}

/** All the rows, with all their columns. */
export async function parquetRecords(input: Input): Promise<Record<string, unknown>[]> {
  const [{ parquetSchema }, { file, metadata, unreadable }] = await Promise.all([
    import("hyparquet"),
    openParquet(input),
  ]);
  const elements = parquetSchema(metadata)
    .children.map(({ element }) => element)
    .filter(({ name }) => !name.startsWith("__index_level_"));
  const columns = await readColumns(file, metadata, elements, 0, Number(metadata.num_rows)).catch(unreadable);
  const plain = (cell: unknown): unknown =>
    cell instanceof Uint8Array ? textOfBytes(cell, false) : Array.isArray(cell) ? cell.map(plain) : cell;
  return range(Number(metadata.num_rows)).map((row) =>
    Object.fromEntries(elements.map(({ name }, at) => [name, plain(columns[at][row])])),
  );
}

export async function parquetPart(input: Input, reading: Reading, earlier?: Form): Promise<Part> {
  const { name } = input;
  const [{ parquetSchema }, { file, metadata, unreadable }] = await Promise.all([
    import("hyparquet"),
    openParquet(input),
  ]);
  const rules = rulesFor(reading.values, reading.options);
  const trees = parquetSchema(metadata).children.filter(({ element }) => !element.name.startsWith("__index_level_"));
  const header = trees.map(({ element }) => element.name);
  const known = { name, layout: "Parquet", header } as const;
  const [table, partReading] = [
    { place: name, width: header.length, header },
    { ...reading, rules, earlier },
  ];
  const chosen = chooseAsBefore(table, known, partReading);
  const read = (some: SchemaTree[], start: number, end: number): Promise<unknown[][]> =>
    readColumns(
      file,
      metadata,
      some.map(({ element }) => element),
      start,
      end,
    ).catch(unreadable);

  // Only the column's name says where the times are, and then its first cells how they are spelled.
  const named = chooseTime({ ...table, columns: chosen, rows: [] }, partReading);
  const sampled = Math.min(Number(metadata.row_groups[0]?.num_rows ?? 0), SAMPLED_TIMES);
  const [firstTimes] = named && sampled > 0 ? await read([trees[named.at]], 0, sampled) : [[]];
  const time = named && { at: named.at, ...spellingOf(name, firstTimes, named.order) };
  const columns = besideTime(chosen, time, name, rules);
  const wanted = [columns.user, columns.item, columns.value].filter((at) => at >= 0).map((at) => trees[at]);
  wanted.forEach((tree, role) => {
    const kind = unreadableKind(tree, role < 2);
    const what = `the column ${quote(tree.element.name)} holds ${kind}, not ${role < 2 ? "ids" : "values"}`;
    if (kind) throw new MfError(`${name}: ${what}`, listColumns(header));
  });

  async function* batches(): AsyncGenerator<CheckedBatch, void> {
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rowEnd = rowStart + Number(group.num_rows);
      const cells = await read(time ? [...wanted, trees[time.at]] : wanted, rowStart, rowEnd);
      const times = time && cells.pop();
      const [users, items, values] = cells;
      yield* arrayBatches({ users, items, values, times }, rules, time, rowStart + 1);
      rowStart = rowEnd;
    }
  }
  const hasTimes = timeColumnsIn(table, columns, []).length > 0;
  return { form: { ...known, columns, hasValues: columns.value >= 0, time, hasTimes }, batches: batches() };
}

function annotationOf({ logical_type, converted_type }: SchemaElement): string {
  return logical_type?.type ?? converted_type ?? "";
}

function unreadableKind({ element, children }: SchemaTree, holdsIds: boolean): string | undefined {
  const annotation = annotationOf(element);
  if (annotation === "LIST" || element.repetition_type === "REPEATED") return "lists";
  if (children.length > 0) return annotation.startsWith("MAP") ? "maps" : "structures";
  if (annotation === "DATE") return "dates";
  if (/^(TIME|INTERVAL)/.test(annotation) || element.type === "INT96") return "dates or times";
  return holdsIds && element.type === "BOOLEAN" ? "true and false" : undefined;
}

/** Text if the bytes are printable UTF-8, else "\x" and their hex digits, so that different bytes stay different. */
function textOfBytes(bytes: Uint8Array, isText: boolean): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const text = isUtf8(buffer) ? buffer.toString() : undefined;
  const isPlain = text !== undefined && (isText || (isPrintable(text) && !text.startsWith("\\x")));
  return isPlain ? text : `\\x${buffer.toString("hex")}`;
}

/** All the digits of a decimal, which is stored as an integer or as big-endian bytes. */
function textOfDecimal(stored: Uint8Array | number | bigint, scale: number): string {
  const unscaled =
    stored instanceof Uint8Array
      ? BigInt.asIntN(8 * stored.length, BigInt(`0x0${Buffer.from(stored).toString("hex")}`))
      : BigInt(stored);
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, "0");
  const [whole, fraction] = [digits.slice(0, digits.length - scale), digits.slice(digits.length - scale)];
  return `${unscaled < 0 ? "-" : ""}${whole}.${fraction}`.replace(/\.?0*$/, "");
}

/** How to decode a column that hyparquet would round or garble. Undefined for any other. */
function exactDecoder(element: SchemaElement): ((stored: never) => string) | undefined {
  const { logical_type, scale = 0, type } = element;
  const annotation = annotationOf(element);
  if (annotation === "DECIMAL") {
    return (stored) => textOfDecimal(stored, logical_type?.type === "DECIMAL" ? logical_type.scale : scale);
  }
  return type === "BYTE_ARRAY" ? (stored) => textOfBytes(stored, annotation !== "") : undefined;
}

async function readColumns(
  file: AsyncBuffer,
  metadata: FileMetaData,
  elements: SchemaElement[],
  rowStart: number,
  rowEnd: number,
): Promise<unknown[][]> {
  const [{ parquetRead }, { compressors }] = await Promise.all([import("hyparquet"), import("hyparquet-compressors")]);
  const columns = elements.map(({ name }) => name);
  const decoders = elements.map(exactDecoder);
  // Without its annotations, a column comes as it is stored.
  const schema = metadata.schema.map((element) =>
    decoders[elements.indexOf(element)] ? { ...element, converted_type: undefined, logical_type: undefined } : element,
  );
  const cells = columns.map(() => new Array<unknown>(rowEnd - rowStart));
  await parquetRead({
    file,
    metadata: { ...metadata, schema },
    columns,
    rowStart,
    rowEnd,
    compressors,
    utf8: false,
    onChunk({ columnName, columnData, rowStart: first }) {
      const [column, decode] = [cells[columns.indexOf(columnName)], decoders[columns.indexOf(columnName)]];
      // The cells of a dictionary's entry are one object.
      const decoded = new Map<unknown, string>();
      for (let row = 0; row < Math.min(columnData.length, rowEnd - first); row++) {
        const stored: unknown = columnData[row];
        const isPlain = !decode || stored === null || stored === undefined;
        if (!isPlain && !decoded.has(stored)) decoded.set(stored, decode(stored as never));
        column[first - rowStart + row] = isPlain ? stored : decoded.get(stored);
      }
    },
  });
  return cells;
}
