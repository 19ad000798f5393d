// Reads a model file from start to end, with its rows parsed side by side in the pool.
import type { Context } from "../data/reading.js";
import { decodeText } from "../data/spelling.js";
import { copyInto } from "../runtime/arrays.js";
import { type Chunk, cutIntoChunks, LARGEST_CHUNK_BYTES } from "../runtime/chunks.js";
import { MfError } from "../runtime/errors.js";
import { PARSED_ROW } from "../runtime/generated/kernels.js";
import { Heap, HeapView } from "../runtime/heap.js";
import type { Input } from "../runtime/input.js";
import type { Address } from "../runtime/kernels.js";
import { skipBytes } from "../runtime/pieces.js";
import { defineTask } from "../runtime/task.js";
import { counted, quote } from "../runtime/wording.js";
import type { Header } from "./header.js";
import type { SideName } from "./model.js";

const NANOSECONDS_PER_BYTE = 2;

/** The words of a parsed row, as kernels/factor-text.ts writes them. */
export const PARSED = { ...PARSED_ROW.words, factors: PARSED_ROW.bytes / 4 };

/** Consecutive rows of one side, valid until the next part is asked for. */
export interface Rows {
  readonly side: SideName;
  readonly first: number;
  readonly count: number;
  /** Two views of the same PARSED words. */
  readonly words: Int32Array;
  readonly floats: Float32Array;
}

interface Slot {
  readonly text: Address;
  readonly rows: Address;
  readonly stop: Address;
}

interface ParseJob extends Slot {
  readonly memory: WebAssembly.Memory;
  readonly k: number;
  readonly length: number;
  readonly ending: Chunk["ending"];
}

const parseRows = defineTask(import.meta.url, function parseRows({ memory, text, length, k, rows, stop }: ParseJob) {
  const heap = HeapView.of(memory);
  const count = heap.kernels.parseModelRows(text, text + length, k, rows, stop);
  return { count, parsedBytes: heap.integers(stop, 1)[0] - text };
});

/** Yields the rows, which it checks to be complete and in order, and then the lines that follow them. */
export async function* readParts(input: Input, header: Header, { pool }: Context): AsyncGenerator<Rows | string[]> {
  const { k, users, items } = header;
  const width = PARSED.factors + k;
  const heap = new Heap();
  const slots: Slot[] = [];
  const prepare = ({ text, ending }: Chunk, index: number): ParseJob => {
    // A row's words take at most three times the bytes of its text.
    const [textBytes, rowBytes] = [LARGEST_CHUNK_BYTES + 1, 3 * LARGEST_CHUNK_BYTES + 4 * width];
    slots[index] ??= { text: heap.allocate(textBytes), rows: heap.allocate(rowBytes), stop: heap.allocate(4) };
    const target = heap.bytes(slots[index].text, textBytes);
    copyInto(target, text);
    target[text.length] = 0;
    return { ...slots[index], memory: heap.memory, k, length: text.length, ending };
  };

  let done = 0;
  const nextName = (): string => (done < users ? `p${done}` : `q${done - users}`);
  const damage = (what: string): MfError => new MfError(`${input.name}:${header.lines + done + 1}: ${what}`);
  const misfit = (found: string): MfError =>
    damage(
      `expected row ${nextName()} with ${counted(k, "factor")}, but found ${found}; the model is damaged or cut short`,
    );

  pool.expect((input.size ?? (users + items) * k * 9) * NANOSECONDS_PER_BYTE);
  const chunks = cutIntoChunks(skipBytes(input.pieces, header.bytes));
  for await (const { job, result } of pool.stream(parseRows, chunks, prepare)) {
    if (job.ending === "overlong") throw damage("a line is too long for a model");
    const text = heap.bytes(job.text, job.length);
    const words = heap.integers(job.rows, result.count * width);

    for (let row = 0; row < result.count;) {
      if (done === users + items) throw damage("the model has more rows than its header announces");
      const [side, letter, first, left] =
        done < users
          ? (["users", 0x70, done, users - done] as const)
          : (["items", 0x71, done - users, users + items - done] as const);
      const count = Math.min(result.count - row, left);
      for (let at = row * width, number = first; number < first + count; at += width, number++, done++) {
        if (words[at + PARSED.letter] === letter && words[at + PARSED.number] === number) continue;
        throw misfit(quote(String.fromCharCode(words[at + PARSED.letter]) + words[at + PARSED.number]));
      }
      const address = job.rows + row * width * 4;
      yield {
        side,
        first,
        count,
        words: heap.integers(address, count * width),
        floats: heap.floats(address, count * width),
      };
      row += count;
    }

    const rest = decodeText(text.subarray(result.parsedBytes))
      .split(/\r\n?|\n/)
      .slice(0, -1);
    if (rest.length > 0 && done < users + items) throw misfit(quote(rest[0]));
    // Only the space after the last value shows that none of its digits were lost.
    if (job.ending === "unended" && rest.length === 0 && text[job.length - 2] !== 0x20) {
      throw new MfError(`${input.name} is cut short in its last row`);
    }
    if (rest.length > 0) yield rest;
  }
  if (done < users + items) throw new MfError(`${input.name} is cut short: it ends before row ${nextName()}`);
}
