// Rows of factors to lines of text and back.
import { byteAt, isDigit, isLineEnd, LINE_FEED, POINT, readFloat, readShortFloat, skipBlanks, SPACE } from "./decimal";
import { writeByte, writeFloat, writeInteger, ZERO } from "./decimal";
import { afterLineEnd } from "./line-format";
import { word } from "./vector";

const KNOWN: u32 = 0x54; // T
const UNKNOWN: u32 = 0x46; // F

/** Writes k values, each followed by the separator. */
function writeValues(text: usize, values: usize, k: u32, separator: u32): usize {
  for (let factor: u32 = 0; factor < k; factor++) {
    text = writeByte(writeFloat(text, load<f32>(word(values, factor))), separator);
  }
  return text;
}

/** Writes a line for each row of a matrix. Returns the end of the text. */
export function formatMatrix(text: usize, values: usize, rows: u32, k: u32, separator: u32): usize {
  for (let row: u32 = 0; row < rows; row++) {
    text = writeValues(text, word(values, row * k), k, separator);
    store<u8>(text - 1, <u8>LINE_FEED);
  }
  return text;
}

/** Writes model lines such as "p7 T 0.56 0.6 ", numbered from `first`. Returns the end of the text. */
// prettier-ignore
export function formatModelRows(
  text: usize, letter: u32, first: u32, states: usize, values: usize, rows: u32, k: u32,
): usize {
  for (let row: u32 = 0; row < rows; row++) {
    text = writeByte(writeInteger(writeByte(text, letter), first + row), SPACE);
    text = writeByte(writeByte(text, byteAt(states + row) == 0 ? UNKNOWN : KNOWN), SPACE);
    text = writeByte(writeValues(text, word(values, row * k), k, SPACE), LINE_FEED);
  }
  return text;
}

/** What stands before the factors in a parsed model line. */
@unmanaged
class ParsedRow {
  letter!: u32;
  number!: u32;
  known!: u32;
}

const ROW_HEAD: u32 = offsetof<ParsedRow>() / 4;

/** Returns the start of the next line, or 0 if this one is not a row of k factors. */
function parseModelRow(at: usize, k: u32, row: usize): usize {
  const head = changetype<ParsedRow>(row);
  head.letter = byteAt(at++);
  const digits = at;
  let number: u32 = 0;
  for (; isDigit(byteAt(at)); at++) number = number * 10 + byteAt(at) - ZERO;
  if (at == digits || at > digits + 10) return 0;
  head.number = number;

  at = skipBlanks(at);
  const flag = byteAt(at++);
  if (flag != KNOWN && flag != UNKNOWN) return 0;
  head.known = <u32>(flag == KNOWN);

  for (let factor: u32 = 0; factor < k; factor++) {
    const value = word(row, ROW_HEAD + factor);
    const end = byteAt(at) == SPACE ? readShortFloat(at + 1, POINT, value) : 0;
    if (end != 0 && byteAt(end) <= SPACE) {
      at = end;
      continue;
    }
    const start = skipBlanks(at);
    at = start == at ? 0 : readFloat(start, POINT, value);
    if (at == 0) return 0;
  }
  at = skipBlanks(at);
  if (!isLineEnd(byteAt(at))) return 0;
  return afterLineEnd(at);
}

function areFinite(values: usize, count: u32): bool {
  let magnitudes: u32 = 0;
  for (let index: u32 = 0; index < count; index++) magnitudes = max(magnitudes, load<u32>(word(values, index)) << 1);
  return magnitudes < reinterpret<u32>(f32.POSITIVE_INFINITY) << 1;
}

/** Parses model lines until one is not a row. Returns how many were, and writes where it stopped to `stop`. */
export function parseModelRows(text: usize, end: usize, k: u32, rows: usize, stop: usize): u32 {
  let count: u32 = 0;
  for (; text < end; count++) {
    const row = word(rows, count * (ROW_HEAD + k));
    const next = parseModelRow(text, k, row);
    if (next == 0 || !areFinite(word(row, ROW_HEAD), k)) break;
    text = next;
  }
  store<u32>(stop, <u32>text);
  return count;
}
