// The best few of a row of scores, kept in a binary heap whose root is the worst of them.
import { splat, word } from "./vector";

/**
 * Writes up to `top` columns, best first, and returns how many. −∞ is never among them. Of equal scores, the column
 * with the lower word in `ranks` wins, or the earlier if that is 0.
 */
export function selectBest(scores: usize, ranks: usize, count: u32, top: u32, best: usize): u32 {
  let size: u32 = 0;
  let column: u32 = 0;
  for (; size < top && (column = nextAbove(scores, column, count, -Infinity)) < count; column++) {
    store<u32>(word(best, size++), column);
  }
  if (size == 0) return 0;
  for (let parent = size / 2; parent > 0; parent--) {
    sink(scores, ranks, best, size, parent - 1, columnAt(best, parent - 1));
  }

  while ((column = nextAbove(scores, column, count, justBelow(load<f32>(word(scores, columnAt(best, 0)))))) < count) {
    if (isWorse(scores, ranks, columnAt(best, 0), column)) sink(scores, ranks, best, size, 0, column);
    column++;
  }
  for (let last = size - 1; last > 0; last--) {
    const worst = columnAt(best, 0);
    sink(scores, ranks, best, last, 0, columnAt(best, last));
    store<u32>(word(best, last), worst);
  }
  return size;
}

function columnAt(best: usize, place: u32): u32 {
  return load<u32>(word(best, place));
}

/** Lets ties through. */
function justBelow(score: f32): f32 {
  return score - abs(score) * f32.EPSILON - f32.MIN_NORMAL_VALUE;
}

function isWorse(scores: usize, ranks: usize, a: u32, b: u32): bool {
  const first = load<f32>(word(scores, a));
  const second = load<f32>(word(scores, b));
  if (first != second) return first < second;
  return ranks == 0 ? a > b : load<u32>(word(ranks, a)) > load<u32>(word(ranks, b));
}

/** Puts a column in the heap's given place, and lets it sink to where it belongs. */
function sink(scores: usize, ranks: usize, best: usize, size: u32, place: u32, column: u32): void {
  for (let child: u32 = 2 * place + 1; child < size; place = child, child = 2 * place + 1) {
    if (child + 1 < size) child += <u32>isWorse(scores, ranks, columnAt(best, child + 1), columnAt(best, child));
    if (!isWorse(scores, ranks, columnAt(best, child), column)) break;
    store<u32>(word(best, place), columnAt(best, child));
  }
  store<u32>(word(best, place), column);
}

/** The first index from `from` on whose score is above the threshold, or `count`. May read 12 bytes past the end. */
function nextAbove(scores: usize, from: u32, count: u32, threshold: f32): u32 {
  let index = from;
  for (; index + 16 <= count; index += 16) {
    const at = word(scores, index);
    const highest = f32x4.pmax(
      f32x4.pmax(v128.load(at), v128.load(at, 16)),
      f32x4.pmax(v128.load(at, 32), v128.load(at, 48)),
    );
    if (v128.any_true(f32x4.gt(highest, splat(threshold)))) break;
  }
  for (; index < count; index += 4) {
    const above = i32x4.bitmask(f32x4.gt(v128.load(word(scores, index)), splat(threshold)));
    if (above != 0) return min(index + <u32>ctz(above), count);
  }
  return count;
}
