// Conjugate gradients from a row's last value (Takács, Pilászy and Tikk 2011): linear in k for each link.
import { linkAt } from "./link";
import { partnerOf, ridgeOf, RowSystem, scaleAt } from "./row-system";
import { pitchOf, strideOf } from "./symmetric";
import { addScaled, copyScaled, dot, mul, mulAdd, splat, sub, sumsOfFour } from "./vector";

export function improveRow(system: RowSystem, links: usize, index: u32, start: u32, end: u32, scratch: usize): void {
  const stride = strideOf(system.size);
  const residual = scratch;
  const direction = residual + stride;
  const image = direction + stride;

  const row = system.rows + <usize>index * stride;
  applyMatrix(system, links, index, row, start, end, image, true);
  copyScaled(residual, system.vector, scaleAt(system.sharedScales, index), stride);
  addScaled(residual, image, -1, stride);
  copyScaled(direction, residual, 1, stride);
  let remaining = dot(residual, residual, stride);
  for (let step: u32 = 0; step < system.gradientSteps; step++) {
    applyMatrix(system, links, index, direction, start, end, image, false);
    const curvature = dot(direction, image, stride);
    if (curvature < 1e-20) return;
    addScaled(row, direction, remaining / curvature, stride);
    addScaled(residual, image, -remaining / curvature, stride);
    const left = dot(residual, residual, stride);
    addScaled(direction, direction, left / remaining - 1, stride);
    addScaled(direction, residual, 1, stride);
    remaining = left;
  }
}

/** Writes (matrix + Σ weight × f fᵀ) x, less Σ target × f if asked. Rows go in fours, which share their loads. */
// prettier-ignore
function applyMatrix(
  system: RowSystem, links: usize, row: u32, x: usize, start: u32, end: u32, image: usize, lessTargets: bool,
): void {
  const stride = strideOf(system.size);
  const pitch = pitchOf(system.size);
  const scale = splat(scaleAt(system.sharedScales, row));
  copyScaled(image, x, ridgeOf(system, row, end - start), stride);
  for (let at: usize = 0, line = system.matrix; at < stride; at += 16, line += 4 * pitch) {
    addFour(image, line, line + pitch, line + 2 * pitch, line + 3 * pitch, mul(scale, v128.load(x + at)), stride);
  }

  for (let index = start; index < end; index += 4) {
    // The last link stands in for those that are missing, with a share of zero.
    const first = linkAt(links, index), second = linkAt(links, min(index + 1, end - 1));
    const third = linkAt(links, min(index + 2, end - 1)), fourth = linkAt(links, min(index + 3, end - 1));
    const a = partnerOf(system, first), b = partnerOf(system, second);
    const c = partnerOf(system, third), d = partnerOf(system, fourth);
    const values = f32x4(first.value, second.value, third.value, fourth.value);
    let shares = mul(mulAdd(splat(system.weightBase), splat(system.weightSlope), values), dotsOfFour(x, a, b, c, d, stride));
    if (lessTargets) shares = sub(shares, mulAdd(splat(system.targetBase), splat(system.targetSlope), values));
    if (end - index < 4) shares = v128.and(shares, i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(end - index)));
    addFour(image, a, b, c, d, shares, stride);
  }
}

// prettier-ignore
function dotsOfFour(x: usize, a: usize, b: usize, c: usize, d: usize, bytes: usize): v128 {
  let ofA = splat(0), ofB = splat(0), ofC = splat(0), ofD = splat(0);
  let at: usize = 0;
  do {
    const factors = v128.load(x + at);
    ofA = mulAdd(ofA, factors, v128.load(a + at));
    ofB = mulAdd(ofB, factors, v128.load(b + at));
    ofC = mulAdd(ofC, factors, v128.load(c + at));
    ofD = mulAdd(ofD, factors, v128.load(d + at));
  } while ((at += 16) < bytes);
  return sumsOfFour(ofA, ofB, ofC, ofD);
}

/** target += the four rows, each times its lane of `weights`. */
// prettier-ignore
function addFour(target: usize, a: usize, b: usize, c: usize, d: usize, weights: v128, bytes: usize): void {
  const ofA = v128.shuffle<f32>(weights, weights, 0, 0, 0, 0), ofB = v128.shuffle<f32>(weights, weights, 1, 1, 1, 1);
  const ofC = v128.shuffle<f32>(weights, weights, 2, 2, 2, 2), ofD = v128.shuffle<f32>(weights, weights, 3, 3, 3, 3);
  let at: usize = 0;
  do {
    const low = mulAdd(mulAdd(v128.load(target + at), ofA, v128.load(a + at)), ofB, v128.load(b + at));
    v128.store(target + at, mulAdd(mulAdd(low, ofC, v128.load(c + at)), ofD, v128.load(d + at)));
  } while ((at += 16) < bytes);
}
