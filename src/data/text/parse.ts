// Parses chunks of text into batches, side by side in the pool.
import { copyInto } from "../../runtime/arrays.js";
import { type Chunk, LARGEST_CHUNK_BYTES } from "../../runtime/chunks.js";
import { MfError } from "../../runtime/errors.js";
import { Heap, HeapView } from "../../runtime/heap.js";
import { type Address, LINE_FORMAT } from "../../runtime/kernels.js";
import { LIMITS } from "../../runtime/limits.js";
import type { Pool } from "../../runtime/pool.js";
import { defineTask } from "../../runtime/task.js";
import { withCommas } from "../../runtime/wording.js";
import { Batch, LABEL_CACHE, LINE } from "../batch.js";
import { type CheckedBatch, noFindings } from "../findings.js";
import { DOMAINS } from "../rules.js";
import { readRecord } from "./general-path.js";
import type { Layout } from "./layout.js";
import { countLineEnds } from "./records.js";

// Room for the worst case, of which only what is used becomes resident. The general path writes its labels behind
// the chunk, at up to three bytes for each one read, and the shortest line that takes a place has two bytes.
const TEXT_BYTES = 4 * LARGEST_CHUNK_BYTES + 16;
const LINE_WORDS = Math.ceil(LARGEST_CHUNK_BYTES / 2 + 1) * LINE.WORDS;

export const PARSE_NANOSECONDS_PER_BYTE = 3;

interface Slot {
  readonly text: Address;
  readonly lines: Address;
  readonly cursor: Address;
}

interface ParseJob extends Slot {
  readonly memory: WebAssembly.Memory;
  readonly layout: Layout;
  /** Undefined to leave every line to the general path. */
  readonly format: Address | undefined;
  readonly labelCache: Address;
  readonly length: number;
  readonly ending: Chunk["ending"];
}

function batchIn(heap: HeapView, { text, lines, length }: ParseJob): Batch {
  return new Batch(heap.bytes(text, TEXT_BYTES), heap.integers(lines, LINE_WORDS), length);
}

const parseChunk = defineTask(import.meta.url, function parseChunk(job: ParseJob) {
  const heap = HeapView.of(job.memory);
  const text = heap.bytes(job.text, job.length);
  const into = { batch: batchIn(heap, job), findings: noFindings() };
  const cursor = heap.integers(job.cursor, 3);
  let [offset, line] = [0, 0];
  while (offset < job.length) {
    if (job.format !== undefined) {
      cursor.set([offset, line, into.batch.count]);
      heap.kernels.parseRatings(job.format, job.text, job.length, job.lines, job.cursor);
      [offset, line, into.batch.count] = cursor;
      if (offset >= job.length) break;
    }
    const next = readRecord(text, offset, line, job.layout, into);
    line += countLineEnds(text, offset, next);
    offset = next;
  }
  heap.kernels.tagLabels(job.labelCache, job.text, job.lines, into.batch.count);
  return { count: into.batch.count, lineCount: line, findings: into.findings };
});

function describeFormat(heap: Heap, layout: Layout): Address {
  const { rules } = layout;
  return heap.struct(LINE_FORMAT, {
    separator: layout.separator.charCodeAt(0),
    decimalMark: layout.decimalMark.charCodeAt(0),
    userColumn: layout.user,
    itemColumn: layout.item,
    valueColumn: layout.value,
    absentValue: layout.value < 0 ? rules.absent! : rules.placeholders ? NaN : 0,
    fewestFields: layout.fewestFields,
    mostFields: layout.mostFields,
    lowestId: rules.startsAtOne !== undefined,
    idShift: rules.idShift,
    labelsAllowed: rules.ids !== "index",
    lowestValue: DOMAINS[rules.domain].lowest,
    signsOnly: rules.domain === "signs",
  });
}

export async function* parseChunks(
  name: string,
  chunks: AsyncIterable<Chunk>,
  layout: Layout,
  pool: Pool,
  useKernel = true,
): AsyncGenerator<CheckedBatch> {
  const heap = new Heap();
  const format = useKernel ? describeFormat(heap, layout) : undefined;
  const labelCache = heap.allocate(LABEL_CACHE.SLOTS * LABEL_CACHE.SLOT_BYTES);
  const slots: Slot[] = [];
  const prepare = ({ text, ending }: Chunk, index: number): ParseJob => {
    slots[index] ??= {
      text: heap.allocate(TEXT_BYTES),
      lines: heap.allocate(LINE_WORDS * 4),
      cursor: heap.allocate(12),
    };
    const target = heap.bytes(slots[index].text, TEXT_BYTES);
    copyInto(target, text);
    // A stale line feed behind a final carriage return would pass for the rest of its line end.
    target[text.length] = 0;
    pool.expect(text.length * PARSE_NANOSECONDS_PER_BYTE);
    return { ...slots[index], memory: heap.memory, layout, format, labelCache, length: text.length, ending };
  };

  let firstLine = layout.firstLine;
  for await (const { job, result } of pool.stream(parseChunk, chunks, prepare)) {
    if (job.ending === "overlong") {
      throw new MfError(
        `${name}:${firstLine}: the line is longer than the limit of ${withCommas(LIMITS.lineBytes)} bytes`,
      );
    }
    yield { batch: Object.assign(batchIn(heap, job), { count: result.count, firstLine }), findings: result.findings };
    firstLine += result.lineCount;
  }
}
