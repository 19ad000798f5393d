// The fast path of the ratings reader. It takes the lines that it is sure of and declines all others, which
// data/text/general-path.ts then reads or rejects. It must never accept a line that the general path reads otherwise.
import {
  byteAt,
  countDigits,
  isLineEnd,
  LINE_FEED,
  POINT,
  readFloat,
  RETURN,
  SPACE,
  TAB,
  valueOfDigits,
  ZERO,
} from "./decimal";
import { homeOf, tagOf, touch } from "./label-cache";

const QUOTE: u32 = 0x22;
const COLON: u32 = 0x3a;
const QUESTION_MARK: u32 = 0x3f;
const DIRECT_IDS: u32 = 1 << 24;

/** Mirrors LINE_FORMAT in runtime/kernels.ts. */
@unmanaged
export class Format {
  /** A space stands for any run of blanks, and a colon for two colons. */
  separator!: u32;
  decimalMark!: u32;
  userColumn!: i32;
  itemColumn!: i32;
  /** −1 if no value is read; the value is then `absentValue`. If that is NaN, a "?" reads as NaN too. */
  valueColumn!: i32;
  absentValue!: f32;
  fewestFields!: i32;
  mostFields!: i32;
  /** Numeric ids lie in [lowestId, 2²⁴), and are read as the id less `idShift`. */
  lowestId!: u32;
  idShift!: u32;
  labelsAllowed!: i32;
  lowestValue!: f32;
  /** Values must be −1, 0 or 1. */
  signsOnly!: i32;
}

/** An id in a parsed line. Mirrors the layout in data/batch.ts. */
@unmanaged
class Id {
  /** The id if it is a small plain integer, else the complement of its text's offset. */
  code!: i32;
  length!: u32;
  /** See label-cache.ts. */
  tag!: u32;
}

@unmanaged
class Line {
  value!: f32;
  number!: u32;
}

const USER: usize = 8;
const ITEM: usize = 20;
const LINE_BYTES: usize = 32;

/** Where a parse has got to. */
@unmanaged
export class Cursor {
  offset!: u32;
  lineNumber!: u32;
  count!: u32;
}

export function parseRatings(format: Format, text: usize, length: u32, lines: usize, cursor: Cursor): void {
  const end = text + <usize>length;
  let at = text + <usize>cursor.offset;
  let line = lines + <usize>cursor.count * LINE_BYTES;
  let lineNumber = cursor.lineNumber;
  for (; at < end; line += LINE_BYTES) {
    const lineEnd = parseLine(format, text, at, line);
    // Checked here, and not where it is read, so that the next field need not wait for the arithmetic.
    if (lineEnd == 0 || !isAllowed(format, changetype<Line>(line).value)) break;
    changetype<Line>(line).number = lineNumber++;
    at = lineEnd + (byteAt(lineEnd) == RETURN && byteAt(lineEnd + 1) == LINE_FEED ? 2 : 1);
  }
  cursor.offset = <u32>(at - text);
  cursor.lineNumber = lineNumber;
  cursor.count = <u32>((line - lines) / LINE_BYTES);
}

const LINES_AT_A_TIME: u32 = 64;

/** Works on a few dozen labels at a time, so that their cache misses overlap. The result means nothing. */
export function tagLabels(cache: usize, text: usize, lines: usize, count: u32): u32 {
  let touched: u32 = 0;
  for (let first: u32 = 0; first < count; first += LINES_AT_A_TIME) {
    const start = lines + first * LINE_BYTES;
    const end = lines + min(first + LINES_AT_A_TIME, count) * LINE_BYTES;
    touched ^= tagIds(cache, text, start + USER, end) ^ tagIds(cache, text, start + ITEM, end);
  }
  return touched;
}

function tagIds(cache: usize, text: usize, start: usize, end: usize): u32 {
  let labels = 0;
  for (let at = start; at < end; at += LINE_BYTES) {
    const id = changetype<Id>(at);
    id.tag = id.code < 0 ? homeOf(text + <usize>~id.code, id.length) : 0;
    labels |= id.code;
  }
  if (labels >= 0) return 0;
  let touched: u32 = 0;
  for (let at = start; at < end; at += LINE_BYTES) touched ^= touch(cache, changetype<Id>(at).tag);
  for (let at = start; at < end; at += LINE_BYTES) {
    const id = changetype<Id>(at);
    if (id.code < 0) id.tag = tagOf(cache, id.tag, text + <usize>~id.code, id.length);
  }
  return touched;
}

/** Returns the address of the line end, or 0 to decline the line. */
function parseLine(format: Format, text: usize, at: usize, line: usize): usize {
  const separator = format.separator;
  changetype<Line>(line).value = format.absentValue;
  at = skipPadding(at, separator);
  if (mayStartComment(byteAt(at))) return 0;

  let column = 0;
  while (true) {
    const quoted = byteAt(at) == QUOTE;
    at += <usize>quoted;
    const closer = quoted ? QUOTE : separator;
    if (column == format.userColumn) at = readId(format, text, at, closer, changetype<Id>(line + USER));
    else if (column == format.itemColumn) at = readId(format, text, at, closer, changetype<Id>(line + ITEM));
    else if (column == format.valueColumn) at = readValue(format, at, line);
    else at = endOfField(at, closer);
    if (at == 0 || (quoted && byteAt(at++) != QUOTE)) return 0;
    column++;

    const fieldEnd = at;
    at = skipPadding(at, separator);
    if (isLineEnd(byteAt(at))) return column >= format.fewestFields && column <= format.mostFields ? at : 0;
    if (separator == SPACE) {
      if (at == fieldEnd) return 0;
    } else {
      if (byteAt(at++) != separator || (separator == COLON && byteAt(at++) != COLON)) return 0;
      at = skipPadding(at, separator);
    }
  }
}

function mayStartComment(byte: u32): bool {
  return byte == 0x23 || byte == 0x25 || byte == 0x2f; // # % /
}

function skipPadding(at: usize, separator: u32): usize {
  while (byteAt(at) == SPACE || (byteAt(at) == TAB && separator != TAB)) at++;
  return at;
}

/** The first closer or control code from `at`, sixteen bytes at a time. */
function endOfField(at: usize, closer: u32): usize {
  while (true) {
    const bytes = v128.load(at);
    const stops = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>closer)), i8x16.lt_u(bytes, i8x16.splat(<i8>SPACE)));
    const found = i8x16.bitmask(stops);
    if (found != 0) return at + <usize>ctz(found);
    at += 16;
  }
}

function readId(format: Format, text: usize, start: usize, closer: u32, id: Id): usize {
  const digits = countDigits(start);
  const at = start + digits;
  if (digits > 0 && (byteAt(at) == closer || byteAt(at) < SPACE) && (byteAt(start) != ZERO || digits == 1)) {
    const number = valueOfDigits(start, digits);
    id.code = number - format.idShift;
    if (number - format.lowestId < DIRECT_IDS - format.lowestId) return at;
  }

  const end = endOfField(at, closer);
  if (format.labelsAllowed == 0 || end == start || byteAt(end - 1) == SPACE) return 0;
  // The general path rejects ids such as "1.2E+11" and, where ids start at 1, every spelling of zero.
  if (digits == 1 && byteAt(at) == POINT) return 0;
  if (format.lowestId > 0 && (byteAt(start) == ZERO || byteAt(start) >= 0x80)) return 0;
  id.code = ~(<i32>(start - text));
  id.length = <u32>(end - start);
  return end;
}

function readValue(format: Format, at: usize, line: usize): usize {
  if (byteAt(at) == QUESTION_MARK && isNaN(format.absentValue)) return at + 1;
  return readFloat(at, format.decimalMark, line);
}

/** NaN can only come from `absentValue`. */
function isAllowed(format: Format, value: f32): bool {
  if (value < format.lowestValue || abs(value) == Infinity) return false;
  return format.signsOnly == 0 || abs(value) == 1 || value == 0 || isNaN(value);
}
