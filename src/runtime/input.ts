// Bytes from a file, a pipe or standard input, unzipped if need be.
import { readSync } from "node:fs";
import { open } from "node:fs/promises";
import { MfError, messageOf, systemFailure } from "./errors.js";

const PIECE_BYTES = 2 ** 19;
export const HEAD_BYTES = 2 ** 16;

/** Each piece is valid only until the next one is asked for. */
export type Pieces = AsyncGenerator<Buffer, void>;

export interface Input {
  /** What messages call it. */
  readonly name: string;
  /** Known only for a plain, uncompressed file. */
  readonly size?: number;
  /** At least the first HEAD_BYTES, unless there are fewer. */
  readonly head: Buffer;
  /** All the bytes, those of `head` included. Whoever opens an input must finish or `return` this. */
  readonly pieces: Pieces;
}

export function isStandardInput(path: string): boolean {
  return path === "-" || path === "/dev/stdin";
}

export function inputName(path: string): string {
  return isStandardInput(path) ? "standard input" : path;
}

export async function openInput(path: string): Promise<Input> {
  const name = inputName(path);
  let size: number | undefined;
  const input = await peek(readPieces(path, (found) => (size = found)));
  const isGzip = input.head[0] === 0x1f && input.head[1] === 0x8b;
  return isGzip ? { name, ...(await peek(gunzip(name, input.pieces))) } : { name, size, ...input };
}

async function* readPieces(path: string, onSize: (size: number) => void): Pieces {
  try {
    if (isStandardInput(path)) return yield* process.stdin as AsyncIterable<Buffer, void>;
    const file = await open(path);
    try {
      const stats = await file.stat();
      if (stats.isFile()) onSize(stats.size);
      const buffer = Buffer.allocUnsafeSlow(PIECE_BYTES);
      // A file never keeps a read waiting, and handing each read to another thread would cost more than the read.
      const next = async (): Promise<number> =>
        stats.isFile() ? readSync(file.fd, buffer) : (await file.read(buffer)).bytesRead;
      for (let read; (read = await next()) > 0;) yield buffer.subarray(0, read);
    } finally {
      await file.close();
    }
  } catch (error) {
    throw systemFailure(`read ${inputName(path)}`, error);
  }
}

/** Looks at the start of a stream without taking it away. */
export async function peek(source: Pieces, bytes = HEAD_BYTES): Promise<Pick<Input, "head" | "pieces">> {
  const seen: Buffer[] = [];
  for (let length = 0; length < bytes;) {
    const next = await source.next();
    if (next.done) break;
    seen.push(Buffer.from(next.value));
    length += next.value.length;
  }
  const head = Buffer.concat(seen);

  async function* replay(): Pieces {
    try {
      yield Buffer.alloc(0);
      yield head;
      yield* source;
    } finally {
      await source.return();
    }
  }
  // A generator that has not started would skip its `finally` on `return`, and leave the file open.
  const pieces = replay();
  await pieces.next();
  return { head, pieces };
}

async function* gunzip(name: string, zipped: Pieces): Pieces {
  const [{ createGunzip }, { pipeline }] = await Promise.all([import("node:zlib"), import("node:stream")]);
  async function* copies(): Pieces {
    for await (const piece of zipped) yield Buffer.from(piece);
  }
  try {
    // A failure in either stage ends the iteration with that error, so the callback has nothing to add.
    yield* pipeline(copies, createGunzip({ chunkSize: PIECE_BYTES }), () => {}) as AsyncIterable<Buffer>;
  } catch (error) {
    if (error instanceof MfError) throw error;
    throw new MfError(`${name}: the gzip data are damaged or cut short (${messageOf(error)})`);
  }
}

export async function readAll(pieces: Pieces): Promise<Buffer> {
  return (await peek(pieces, Infinity)).head;
}
