// The commonest lines by far: two small integers, a short number and perhaps an integer that is not read, with one
// separator between them. Such lines come in a few shapes, such as "ddddd ddd d.d". Each shape is worked out once; a
// line then finds its own by where its digits stand, and needs no branch or loop for its fields.
import { byteAt, countDigits, isDigit, LINE_FEED, MINUS, powerOfTen, RETURN } from "./decimal";
import { COLON, Cursor, isAllowed, ITEM, LINE_BYTES, LineFormat, ParsedId, ParsedLine, USER } from "./line-format";

@unmanaged
class Shape {
  /** The line's bytes, less its digits: the first sixteen and the next. Past its end, `marked` is 0. */
  marks!: v128;
  laterMarks!: v128;
  marked!: v128;
  laterMarked!: v128;
  /** Swizzles that give each number eight digits: the user and the item, then the value's whole part and fraction. */
  idPicks!: v128;
  valuePicks!: v128;
  /** For each of the four, the least and the most that it may be. */
  least!: v128;
  most!: v128;
  power!: f64;
  sign!: u32;
  valueStart!: u32;
  /** A bit for each byte that is no digit, up to the line feed. */
  stops!: u32;
}

const SHAPE_BYTES: u32 = 160;
const SHAPE_BITS: u32 = 9;
/** The space for the shapes of one format. It must start as zeros. */
export const SHAPES_BYTES: u32 = SHAPE_BYTES << SHAPE_BITS;

const LONGEST_LINE: u32 = 32;

// These are loaded, as V8 would build a literal anew in every pass of a loop.
const LINE_FEEDS = memory.data<u32>([0x0a0a0a0a, 0x0a0a0a0a, 0x0a0a0a0a, 0x0a0a0a0a], 16);
const ZEROS = memory.data<u32>([0x30303030, 0x30303030, 0x30303030, 0x30303030], 16);
const PAST_NINE = memory.data<u32>([0x76767676, 0x76767676, 0x76767676, 0x76767676], 16);
const TEN_AND_ONE = memory.data<u8>([1, 10, 1, 10, 1, 10, 1, 10, 1, 10, 1, 10, 1, 10, 1, 10], 16);
const HUNDRED_AND_ONE = memory.data<u16>([100, 1, 100, 1, 100, 1, 100, 1], 16);
const TEN_THOUSAND_AND_ONE = memory.data<u16>([10000, 1, 10000, 1, 10000, 1, 10000, 1], 16);

/** Like `parseRatings`, from the start of the text up to the first line that is not plain. */
// prettier-ignore
export function parsePlainLines(
  format: LineFormat, text: usize, length: u32, lines: usize, cursor: Cursor, shapes: usize,
): void {
  const isInOrder = format.userColumn == 0 && format.itemColumn == 1 && format.valueColumn == 2;
  if (!isInOrder || format.timeColumn >= 0 || format.separator == COLON) return;
  const end = text + length;
  let at = text;
  let count: u32 = 0;
  while (at < end) {
    const line = lines + count * LINE_BYTES;
    const feeds = bitsOf(i8x16.eq(v128.load(at), v128.load(LINE_FEEDS)), i8x16.eq(v128.load(at, 16), v128.load(LINE_FEEDS)));
    if (feeds == 0) break;
    const stops = bitsOf(nonDigitsAt(at), nonDigitsAt(at + 16)) & (feeds ^ (feeds - 1));
    const shape = changetype<Shape>(shapes + ((stops * 0x9e3779b1) >> (32 - SHAPE_BITS)) * SHAPE_BYTES);
    if (shape.stops != stops) if (!learnShape(format, at, stops, shape)) break;
    if (!parseByShape(format, shape, at, line)) break;
    changetype<ParsedLine>(line).number = count++;
    at += ctz(feeds) + 1;
  }
  cursor.offset = <u32>(at - text);
  cursor.lineNumber = cursor.count = count;
}

function bitsOf(first: v128, later: v128): u32 {
  return i8x16.bitmask(first) | (i8x16.bitmask(later) << 16);
}

function digitsAt(at: usize): v128 {
  return v128.xor(v128.load(at), v128.load(ZEROS));
}

/** Sets the top bit of each byte that is no digit. */
function nonDigitsAt(at: usize): v128 {
  return i8x16.add_sat_u(digitsAt(at), v128.load(PAST_NINE));
}

/** Two numbers of eight digits, as four of four. */
function foursOf(digits: v128): v128 {
  return i32x4.dot_i16x8_s(i16x8.shr_u(i16x8.mul(digits, v128.load(TEN_AND_ONE)), 8), v128.load(HUNDRED_AND_ONE));
}

function parseByShape(format: LineFormat, shape: Shape, at: usize, line: usize): bool {
  const ids = foursOf(i8x16.swizzle(digitsAt(at), shape.idPicks));
  const parts = foursOf(i8x16.swizzle(digitsAt(at + shape.valueStart), shape.valuePicks));
  const numbers = i32x4.dot_i16x8_s(i16x8.narrow_i32x4_s(ids, parts), v128.load(TEN_THOUSAND_AND_ONE));
  const strays = v128.and(v128.xor(v128.load(at), shape.marks), shape.marked);
  const laterStrays = v128.and(v128.xor(v128.load(at, 16), shape.laterMarks), shape.laterMarked);
  const outOfRange = v128.or(i32x4.lt_s(numbers, shape.least), i32x4.gt_s(numbers, shape.most));
  if (v128.any_true(v128.or(v128.or(strays, laterStrays), outOfRange))) return false;

  const mantissa = <f64>i32x4.extract_lane(numbers, 2) * shape.power + <f64>i32x4.extract_lane(numbers, 3);
  const value = reinterpret<f32>(reinterpret<u32>(<f32>(mantissa / shape.power)) | shape.sign);
  changetype<ParsedId>(line + USER).code = i32x4.extract_lane(numbers, 0) - format.idShift;
  changetype<ParsedId>(line + ITEM).code = i32x4.extract_lane(numbers, 1) - format.idShift;
  changetype<ParsedLine>(line).value = value;
  return isAllowed(format, value);
}

/** Returns false, and leaves the shape alone, if the line is not plain. */
function learnShape(format: LineFormat, user: usize, stops: u32, shape: Shape): bool {
  const userDigits = countDigits(user);
  const item = user + userDigits + 1;
  const itemDigits = countDigits(item);
  const value = item + itemDigits + 1;
  const whole = value + <u32>(byteAt(value) == MINUS);
  const wholeDigits = countDigits(whole);
  const fraction = whole + wholeDigits + <u32>(byteAt(whole + wholeDigits) == format.decimalMark);
  const decimals = countDigits(fraction);
  if (byteAt(item - 1) != format.separator || byteAt(value - 1) != format.separator || value > user + 17) return false;
  if (min(min(userDigits, itemDigits), wholeDigits) == 0 || wholeDigits > 7) return false;
  if (!endsLine(format, fraction + decimals)) return false;

  const fields = changetype<usize>(shape);
  for (let place: u32 = 0; place < LONGEST_LINE; place++) {
    store<u8>(fields + offsetof<Shape>("marks") + place, byteAt(user + place));
    store<u8>(fields + offsetof<Shape>("marked") + place, -((stops >> place) & 1));
  }
  pick(fields + offsetof<Shape>("idPicks"), 0, userDigits);
  pick(fields + offsetof<Shape>("idPicks") + 8, item - user, itemDigits);
  pick(fields + offsetof<Shape>("valuePicks"), 0, wholeDigits);
  pick(fields + offsetof<Shape>("valuePicks") + 8, fraction - whole, decimals);
  shape.least = i32x4(leastId(format, userDigits), leastId(format, itemDigits), 0, 0);
  shape.most = i32x4(
    format.lowestId + format.userIds - 1,
    format.lowestId + format.itemIds - 1,
    i32.MAX_VALUE,
    i32.MAX_VALUE,
  );
  shape.power = powerOfTen(decimals);
  shape.sign = (whole - value) << 31;
  shape.valueStart = whole - user;
  shape.stops = stops;
  return true;
}

/** Whether the line ends after its value, or after one more field of digits, and may do so. */
function endsLine(format: LineFormat, valueEnd: usize): bool {
  const hasSpare = byteAt(valueEnd) == format.separator && isDigit(byteAt(valueEnd + 1));
  let at = valueEnd;
  if (hasSpare) for (at++; isDigit(byteAt(at));) at++;
  const fields = hasSpare ? 4 : 3;
  return (
    byteAt(at + <u32>(byteAt(at) == RETURN)) == LINE_FEED &&
    fields >= format.fewestFields &&
    fields <= format.mostFields
  );
}

/** A swizzle gives zero for a place past the sixteenth. */
function pick(picks: usize, start: u32, digits: u32): void {
  for (let place: u32 = 0; place < 8; place++)
    store<u8>(picks + place, place + digits < 8 ? 16 : start + place + digits - 8);
}

/** A smaller number of so many digits has a leading zero, and is a label. */
function leastId(format: LineFormat, digits: u32): u32 {
  return digits == 1 ? format.lowestId : <u32>powerOfTen(digits - 1);
}
