// Ratings from a Parquet file, one row group at a time.
import type { AsyncBuffer, FileMetaData } from "hyparquet";
import { MfError, messageOf } from "../runtime/errors.js";
import { type Input, readAll } from "../runtime/input.js";
import { arrayBatches } from "./array-source.js";
import { chooseColumns } from "./columns.js";
import type { CheckedBatch } from "./findings.js";
import type { Reading } from "./reading.js";
import { rulesFor } from "./rules.js";

export async function* parquetBatches(
  path: string,
  input: Input,
  reading: Reading,
): AsyncGenerator<CheckedBatch, void> {
  const { asyncBufferFromFile, parquetMetadataAsync, parquetSchema } = await import("hyparquet");
  const unreadable = (error: unknown): never => {
    throw new MfError(`${input.name}: the Parquet file is damaged, or of a kind not supported (${messageOf(error)})`);
  };
  // The table of contents is at the end, so a pipe has to be held in memory.
  const file =
    input.size === undefined ? new Uint8Array(await readAll(input.pieces)).buffer : await asyncBufferFromFile(path);
  const metadata = await parquetMetadataAsync(file).catch(unreadable);

  const rules = rulesFor(reading.values, reading.options);
  const names = parquetSchema(metadata)
    .children.map((child) => child.element.name)
    .filter((name) => !name.startsWith("__index_level_"));
  const table = { place: input.name, width: names.length, header: names };
  const { user, item, value } = chooseColumns(table, reading.options.columns, rules, reading.notify);
  const wanted = [user, item, ...(value < 0 ? [] : [value])].map((column) => names[column]);

  let rowStart = 0;
  for (const group of metadata.row_groups) {
    const rowEnd = rowStart + Number(group.num_rows);
    const [users, items, values] = await readColumns(file, metadata, wanted, rowStart, rowEnd).catch(unreadable);
    yield* arrayBatches({ users, items, values }, rules, rowStart + 1);
    rowStart = rowEnd;
  }
}

async function readColumns(
  file: AsyncBuffer,
  metadata: FileMetaData,
  columns: string[],
  rowStart: number,
  rowEnd: number,
): Promise<unknown[][]> {
  const [{ parquetRead }, { compressors }] = await Promise.all([import("hyparquet"), import("hyparquet-compressors")]);
  const cells = columns.map(() => new Array<unknown>(rowEnd - rowStart));
  await parquetRead({
    file,
    metadata,
    columns,
    rowStart,
    rowEnd,
    compressors,
    onChunk({ columnName, columnData, rowStart: first }) {
      const column = cells[columns.indexOf(columnName)];
      for (let row = 0; row < columnData.length; row++) column[first - rowStart + row] = columnData[row];
    },
  });
  return cells;
}
