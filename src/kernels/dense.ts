// Operations on all the rows of a side, each of `size` floats.
import { multiplyBlock } from "./block-product";
import { addOuterProducts, bytesOfMatrix, pitchOf, strideOf } from "./symmetric";
import { addScaled } from "./vector";

const ROWS_AT_A_TIME: u32 = 64;

/** Writes Σ row, and the upper triangle of Σ row ⊗ row. */
export function sumRows(rows: usize, count: u32, size: u32, sum: usize, outerProducts: usize): void {
  const stride = strideOf(size);
  memory.fill(sum, 0, stride);
  memory.fill(outerProducts, 0, bytesOfMatrix(size));
  for (let first: u32 = 0; first < count; first += ROWS_AT_A_TIME) {
    const some = rows + first * stride;
    addOuterProducts(outerProducts, size, some, some, min(ROWS_AT_A_TIME, count - first));
  }
  for (let row: u32 = 0; row < count; row++) addScaled(sum, rows + row * stride, 1, stride);
}

/** Replaces each row by row × matrix, four rows at a time. `scratch` has room for eight rows of a matrix. */
export function transformRows(rows: usize, count: u32, size: u32, matrix: usize, scratch: usize): void {
  const stride = strideOf(size);
  const pitch = pitchOf(size);
  const interleaved = scratch;
  const products = scratch + 4 * pitch;
  for (let first: u32 = 0; first < count; first += 4) {
    const quad = rows + first * stride;
    const present = min(4, count - first);
    for (let row: u32 = 0; row < present; row++) {
      for (let at: usize = 0; at < stride; at += 4) {
        store<f32>(interleaved + at * 4 + row * 4, load<f32>(quad + row * stride + at));
      }
    }
    for (let column: usize = 0; column < stride; column += 32) {
      multiplyBlock(interleaved, 16, matrix + column, pitch, size, products + column, pitch, false);
    }
    for (let row: u32 = 0; row < present; row++) memory.copy(quad + row * stride, products + row * pitch, stride);
  }
}
