// Ratings from text of any of the usual kinds.
import { cutIntoChunks, lastLineEnd } from "../../runtime/chunks.js";
import { MfError } from "../../runtime/errors.js";
import { HEAD_BYTES, type Input } from "../../runtime/input.js";
import { withCommas } from "../../runtime/wording.js";
import type { CheckedBatch } from "../findings.js";
import type { Reading } from "../reading.js";
import { rulesFor } from "../rules.js";
import { asUtf8, skipBytes } from "./encoding.js";
import { detectLayout } from "./layout.js";
import { isMatrixMarket, matrixMarketLayout } from "./matrix-market.js";
import { PARSE_NANOSECONDS_PER_BYTE, parseChunks } from "./parse.js";
import { lastRecordEnd } from "./records.js";

export async function* textBatches(raw: Input, reading: Reading): AsyncGenerator<CheckedBatch, void> {
  const { options, pool, notify } = reading;
  pool.expect((raw.size ?? 0) * PARSE_NANOSECONDS_PER_BYTE);
  const { name, head, pieces } = await asUtf8(raw, options.encoding);
  const isWhole = head.length < HEAD_BYTES / 2;
  const start = isWhole ? Buffer.concat([head, Buffer.from("\n")]) : head.subarray(0, lastLineEnd(head));
  const rules = rulesFor(reading.values, options);

  if (/^f \d+\r?\nm \d+\r?\nn \d+/.test(start.toString("latin1", 0, 64))) {
    throw new MfError(`${name} is a model, not ratings`, "Check the order of the files.");
  }
  const matrix = isMatrixMarket(start) ? matrixMarketLayout(name, start, options, rules) : undefined;
  if (matrix && !options.index1) {
    notify(`${name}: Matrix Market counts from 1, so its row 1 is id 0 (--index1 keeps it 1)`);
  }
  const layout = matrix?.layout ?? detectLayout(name, start, options, rules, notify);

  const chunks = cutIntoChunks(skipBytes(pieces, layout.start), (text) => lastRecordEnd(text, layout.separator));
  let entries = 0;
  for await (const checked of parseChunks(name, chunks, layout, pool)) {
    entries += checked.batch.count;
    yield checked;
  }
  if (matrix && entries !== matrix.declaredEntries) {
    throw new MfError(
      `${name}: the file announces ${withCommas(matrix.declaredEntries)} entries, but holds ${withCommas(entries)}`,
    );
  }
}
