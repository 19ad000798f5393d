// Node sends an array's offset and length to another thread in 32 bits, and drops the rest without a word. Arrays of
// floats that reach past 4 GiB therefore travel as their buffer and two numbers.

const WIDE_BYTES = 2 ** 32;

class WideFloats {
  readonly wideBuffer: ArrayBufferLike;
  readonly byteOffset: number;
  readonly length: number;

  constructor({ buffer, byteOffset, length }: Float32Array) {
    [this.wideBuffer, this.byteOffset, this.length] = [buffer, byteOffset, length];
  }
}

export interface Packed<T> {
  readonly value: T;
  readonly isWide: boolean;
}

/** A thread that has never had such an array need not search its messages. */
let hasWideArrays = false;

export function noteArray(bytes: number): void {
  hasWideArrays ||= bytes >= WIDE_BYTES;
}

function mapParts(value: unknown, change: (part: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map(change);
  if (typeof value !== "object" || value === null || value.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, change(part)]));
}

function narrowed(value: unknown): unknown {
  const isWide = value instanceof Float32Array && value.byteOffset + value.byteLength >= WIDE_BYTES;
  return isWide ? new WideFloats(value) : mapParts(value, narrowed);
}

function widened(value: unknown): unknown {
  const { wideBuffer, byteOffset, length } = (value ?? {}) as Partial<WideFloats>;
  return wideBuffer ? new Float32Array(wideBuffer, byteOffset, length) : mapParts(value, widened);
}

export function pack<T>(value: T): Packed<T> {
  return { value: hasWideArrays ? (narrowed(value) as T) : value, isWide: hasWideArrays };
}

export function unpack<T>({ value, isWide }: Packed<T>): T {
  hasWideArrays ||= isWide;
  return isWide ? (widened(value) as T) : value;
}
