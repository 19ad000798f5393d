// The one reader behind every command: any source in, checked batches out.
import { MfError } from "../runtime/errors.js";
import { inputName, openInput } from "../runtime/input.js";
import { counted } from "../runtime/wording.js";
import type { ArrayColumns } from "./array-source.js";
import { BAD_LINE, type Batch, LINE } from "./batch.js";
import type { CheckedBatch } from "./findings.js";
import type { Reading } from "./reading.js";
import { rulesFor } from "./rules.js";
import { startsWith } from "./text/encoding.js";
import { textBatches } from "./text/text-source.js";
import { arrayBatches } from "./array-source.js";
import { parquetBatches } from "./parquet-source.js";

/** A file's path, "-" for standard input, or columns in memory. */
export type Source = string | ArrayColumns;

export function sourceName(source: Source): string {
  return typeof source === "string" ? inputName(source) : "ratings";
}

function placeIn(source: Source, line: number): string {
  return typeof source === "string" ? `${inputName(source)}:${line}` : `ratings[${line}]`;
}

async function* openBatches(source: Source, reading: Reading): AsyncGenerator<CheckedBatch, void> {
  if (typeof source !== "string") {
    const options = source.matrix ? { ...reading.options, ids: "index" as const } : reading.options;
    return yield* arrayBatches(source, rulesFor(reading.values, options));
  }
  const input = await openInput(source);
  try {
    if (!startsWith(input.head, "PAR1\x15")) return yield* textBatches(input, reading);
    yield* parquetBatches(source, input, reading);
  } finally {
    await input.pieces.return();
  }
}

/** Each batch is valid until the next is asked for. Only under `skipBadLines` can one hold a BAD_LINE. */
export async function* readBatches(source: Source, reading: Reading): AsyncGenerator<Batch> {
  const signs = reading.values.domain === "signs" ? new SignReader(source) : undefined;
  const skipped = { count: 0, first: "" };
  const comments = { count: 0, first: "" };
  let ratings = 0;

  for await (const { batch, findings } of openBatches(source, reading)) {
    reading.pool.signal?.throwIfAborted();
    const { firstFault, firstDoubtfulComment } = findings;
    if (firstFault) {
      const problem = `${placeIn(source, batch.firstLine + firstFault.line)}: ${firstFault.reason}`;
      const hint = firstFault.hint ?? "Fix the line, or pass --skip-bad-lines to leave such lines out.";
      if (!reading.options.skipBadLines) throw new MfError(problem, hint);
      skipped.first ||= problem;
    }
    if (firstDoubtfulComment !== undefined) comments.first ||= placeIn(source, batch.firstLine + firstDoubtfulComment);
    skipped.count += findings.badLines;
    comments.count += findings.doubtfulComments;
    ratings += batch.count - findings.badLines;
    batch.hasBadLines = findings.badLines > 0;
    signs?.convert(batch);
    yield batch;
  }

  if (skipped.count > 0) {
    reading.notify(`left out ${counted(skipped.count, "bad line")}; the first is ${skipped.first}`);
  }
  if (comments.count > 0) {
    const what = `${counted(comments.count, "comment")} could also be read as ratings`;
    reading.notify(`${comments.first}: ${what}; --ids label reads them so`);
  }
  if (signs?.firstZero !== undefined) reading.notify(`${sourceName(source)}: the value 0 is read as -1`);
  if (ratings > 0) return;
  const emptiness = `${typeof source === "string" ? `${inputName(source)} holds` : "the arrays hold"} no ratings`;
  if (!reading.values.mayBeEmpty) throw new MfError(emptiness);
  reading.notify(emptiness);
}

/** Reads labels of 0 and 1 as −1 and 1. With −1 in the same file, 0 could mean anything. */
class SignReader {
  firstZero?: number;
  private firstMinusOne?: number;

  constructor(private readonly source: Source) {}

  convert(batch: Batch): void {
    const { words, values } = batch;
    for (let line = 0; line < batch.count * LINE.WORDS; line += LINE.WORDS) {
      if (words[line + LINE.USER] === BAD_LINE) continue;
      if (values[line + LINE.VALUE] === -1) this.firstMinusOne ??= batch.lineNumberAt(line);
      if (values[line + LINE.VALUE] !== 0) continue;
      this.firstZero ??= batch.lineNumberAt(line);
      values[line + LINE.VALUE] = -1;
    }
    if (this.firstZero === undefined || this.firstMinusOne === undefined) return;
    throw new MfError(
      `${placeIn(this.source, this.firstZero)}: the value 0 has no clear meaning, as -1 occurs too`,
      "Use either -1 and 1, or 0 and 1.",
    );
  }
}
