// Scores of a few rows against all the rows of the other side, and searches through them.
import { multiplyBlock } from "./block-product";
import { mulAdd, splat, word } from "./vector";

/**
 * Writes 4 × `quads` rows of `columns` scores. Queries are packed in fours and targets in eights, factor by factor.
 * Each eight of targets meets all the queries while it is in the nearest cache.
 */
export function scoreTile(queries: usize, quads: u32, targets: usize, columns: u32, k: u32, scores: usize): void {
  for (let column: u32 = 0; column < columns; column += 8) {
    for (let row: u32 = 0; row < quads * 4; row += 4) {
      const block = word(scores, row * columns + column);
      multiplyBlock(word(queries, row * k), 16, word(targets, column * k), 32, k, block, <usize>columns * 4, false);
    }
  }
}

/** `scoreTile` for one query, to the same bits. Two eights at a time keep four sums under way. */
export function scoreQuery(query: usize, targets: usize, columns: u32, k: u32, scores: usize): void {
  for (let column: u32 = 0; column < columns; column += 16) {
    const next = min(column + 8, columns - 8);
    let first = word(targets, column * k);
    let second = word(targets, next * k);
    // prettier-ignore
    let a = splat(0), b = splat(0), c = splat(0), d = splat(0);
    for (let at = query, end = word(query, k); at < end; at += 4, first += 32, second += 32) {
      const factor = v128.load32_splat(at);
      a = mulAdd(a, factor, v128.load(first));
      b = mulAdd(b, factor, v128.load(first, 16));
      c = mulAdd(c, factor, v128.load(second));
      d = mulAdd(d, factor, v128.load(second, 16));
    }
    v128.store(word(scores, column), a);
    v128.store(word(scores, column), b, 16);
    v128.store(word(scores, next), c);
    v128.store(word(scores, next), d, 16);
  }
}

/** Multiplies each score by its scale. A scale of NaN makes it −∞. `count` is a multiple of 4. */
export function scaleScores(scores: usize, scales: usize, count: u32): void {
  for (let index: u32 = 0; index < count; index += 4) {
    const scaled = f32x4.mul(v128.load(word(scores, index)), v128.load(word(scales, index)));
    v128.store(word(scores, index), f32x4.pmax(splat(-Infinity), scaled));
  }
}

/** How many scores reach the threshold. `count` is a multiple of 8. */
export function countAtLeast(scores: usize, count: u32, threshold: f32): u32 {
  let found = i32x4.splat(0);
  for (let at = scores, end = word(scores, count); at < end; at += 32) {
    // A comparison gives −1 for true.
    const hits = i32x4.add(f32x4.ge(v128.load(at), splat(threshold)), f32x4.ge(v128.load(at, 16), splat(threshold)));
    found = i32x4.sub(found, hits);
  }
  found = i32x4.add(found, v128.shuffle<i32>(found, found, 2, 3, 0, 1));
  return i32x4.extract_lane(found, 0) + i32x4.extract_lane(found, 1);
}
