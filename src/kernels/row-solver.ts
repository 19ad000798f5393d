// Least squares for one row at a time, with the other side's rows held fixed. A row x solves
//
//     (scale × matrix + ridge + Σ weight × f fᵀ) x = scale × vector + Σ target × f
//
// where the sums run over the row's links, f is a link's partner, and weight and target are linear in its value.
import { Link, linkAt } from "./link";
import { draw, normal } from "./random";
import { addOuterProducts, bytesOfMatrix, factorCholesky, pitchOf, strideOf } from "./symmetric";
import { substituteBack, substituteForward } from "./symmetric";
import { addScaled, copyScaled, dot, mul, splat, word } from "./vector";

@unmanaged
export class RowSystem {
  rows!: usize;
  partners!: usize;
  /** Unknowns in a row. */
  size!: u32;
  /** Where each row's links start and end. */
  starts!: usize;
  ends!: usize;
  links!: usize;
  /** The part of the system that all rows share. Both triangles of the matrix are filled. */
  matrix!: usize;
  vector!: usize;
  /** A float for each row: its scale of that part, and its ridge; or 0 for scales of 1 and no ridge. */
  sharedScales!: usize;
  ridges!: usize;
  weightSlope!: f32;
  weightBase!: f32;
  targetSlope!: f32;
  targetBase!: f32;
  /** A float for each row, and one for each partner, by which a link's weight and target are multiplied; or 0. */
  rowScales!: usize;
  partnerScales!: usize;
  /** Added to the diagonal once for each link. */
  ridgePerLink!: f32;
  /** The place of each row's bias, or −1. A partner's bias comes off the value, and f has a 1 in its place. */
  biasAt!: i32;
  /**
   * Above zero: improve the row by so many steps of conjugate gradients, instead of solving. Without a bias, or scales
   * for the links.
   */
  gradientSteps!: u32;
  /** Draw the row from the normal distribution that the system describes, instead of taking its mean. */
  noisy!: i32;
}

/** Partners gathered at a time, few enough to stay in the nearest cache. */
export const GATHERED: u32 = 64;

function partnerOf(system: RowSystem, link: Link): usize {
  return system.partners + <usize>link.partner * strideOf(system.size);
}

export function solveRows(system: RowSystem, first: u32, count: u32, scratch: usize, key: u64): void {
  const stride = strideOf(system.size);
  let solvedWithoutLinks: usize = 0;
  for (let index = first; index < first + count; index++) {
    const row = system.rows + <usize>index * stride;
    const start = load<u32>(word(system.starts, index));
    const end = load<u32>(word(system.ends, index));
    // Gaps in the ids can leave most rows without links, and those all have one solution.
    if (start == end && solvedWithoutLinks != 0) memory.copy(row, solvedWithoutLinks, stride);
    else if (system.gradientSteps > 0 && start < end) improveRow(system, index, start, end, scratch);
    else solveRow(system, index, start, end, scratch, draw(key, index));
    if (start == end && system.noisy == 0) solvedWithoutLinks = row;
  }
}

export function scaleAt(scales: usize, index: u32): f32 {
  return scales == 0 ? 1 : load<f32>(word(scales, index));
}

function ridgeOf(system: RowSystem, index: u32, links: u32): f32 {
  return system.ridgePerLink * <f32>links + (system.ridges == 0 ? 0 : scaleAt(system.ridges, index));
}

function solveRow(system: RowSystem, index: u32, start: u32, end: u32, scratch: usize, key: u64): void {
  const size = system.size;
  const stride = strideOf(size);
  const matrix = scratch;
  const reciprocals = matrix + bytesOfMatrix(size);
  const features = reciprocals + stride;
  const weighted = features + GATHERED * stride;

  const row = system.rows + <usize>index * stride;
  const rowScale = scaleAt(system.rowScales, index);
  copyScaled(matrix, system.matrix, scaleAt(system.sharedScales, index), bytesOfMatrix(size));
  copyScaled(row, system.vector, scaleAt(system.sharedScales, index), stride);
  for (let from = start; from < end; from += GATHERED) {
    const count = min(GATHERED, end - from);
    for (let slot: u32 = 0; slot < count; slot++) {
      const link = linkAt(system.links, from + slot);
      const scale = rowScale * scaleAt(system.partnerScales, link.partner);
      gather(system, link, scale, features + slot * stride, weighted + slot * stride, row);
    }
    addOuterProducts(matrix, size, weighted, features, count);
  }

  for (let i: u32 = 0; i < size; i++) {
    const diagonal = word(matrix + i * pitchOf(size), i);
    store<f32>(diagonal, load<f32>(diagonal) + ridgeOf(system, index, end - start));
  }
  factorCholesky(matrix, size, reciprocals);
  substituteForward(matrix, size, reciprocals, row);
  if (system.noisy != 0) {
    for (let i: u32 = 0; i < size; i++) store<f32>(word(row, i), load<f32>(word(row, i)) + normal(draw(key, i)));
  }
  substituteBack(matrix, size, reciprocals, row);
}

/** Writes f and weight × f for one link, and adds target × f to the right-hand side. */
function gather(system: RowSystem, link: Link, scale: f32, feature: usize, weighted: usize, rightSide: usize): void {
  const partner = partnerOf(system, link);
  const biasAt = system.biasAt;
  const weight = scale * (system.weightSlope * link.value + system.weightBase);
  let target = scale * (system.targetSlope * link.value + system.targetBase);
  if (biasAt >= 0) target -= weight * load<f32>(word(partner, biasAt));

  let places = i32x4(0, 1, 2, 3);
  for (let at: usize = 0, stride = strideOf(system.size); at < stride; at += 16) {
    const factors = v128.bitselect(splat(1), v128.load(partner + at), i32x4.eq(places, i32x4.splat(biasAt)));
    v128.store(feature + at, factors);
    v128.store(weighted + at, mul(factors, splat(weight)));
    v128.store(rightSide + at, f32x4.add(v128.load(rightSide + at), mul(factors, splat(target))));
    places = i32x4.add(places, i32x4.splat(4));
  }
}

/** Conjugate gradients from the row's last value (Takács, Pilászy and Tikk 2011): linear in k for each link. */
function improveRow(system: RowSystem, index: u32, start: u32, end: u32, scratch: usize): void {
  const stride = strideOf(system.size);
  const residual = scratch;
  const direction = residual + stride;
  const image = direction + stride;

  const row = system.rows + <usize>index * stride;
  applyMatrix(system, index, row, start, end, image, true);
  copyScaled(residual, system.vector, scaleAt(system.sharedScales, index), stride);
  addScaled(residual, image, -1, stride);
  memory.copy(direction, residual, stride);
  let remaining = dot(residual, residual, stride);
  for (let step: u32 = 0; step < system.gradientSteps; step++) {
    applyMatrix(system, index, direction, start, end, image, false);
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

/** Writes (matrix + Σ weight × f fᵀ) x, less Σ target × f if asked. */
function applyMatrix(
  system: RowSystem,
  row: u32,
  x: usize,
  start: u32,
  end: u32,
  image: usize,
  lessTargets: bool,
): void {
  const size = system.size;
  const stride = strideOf(size);
  const scale = scaleAt(system.sharedScales, row);
  copyScaled(image, x, ridgeOf(system, row, end - start), stride);
  for (let i: u32 = 0; i < size; i++) {
    addScaled(image, system.matrix + i * pitchOf(size), scale * load<f32>(word(x, i)), stride);
  }
  for (let index = start; index < end; index++) {
    const link = linkAt(system.links, index);
    const partner = partnerOf(system, link);
    let share = (system.weightSlope * link.value + system.weightBase) * dot(partner, x, stride);
    if (lessTargets) share -= system.targetSlope * link.value + system.targetBase;
    addScaled(image, partner, share, stride);
  }
}

/** Over the links of some rows, writes Σ value × (1 − z)² and Σ (unobservedTarget − z)² as two 64-bit floats. */
export function observedErrors(system: RowSystem, first: u32, count: u32, unobservedTarget: f32, sums: usize): void {
  const stride = strideOf(system.size);
  let asObserved: f64 = 0;
  let asUnobserved: f64 = 0;
  for (let index = first; index < first + count; index++) {
    const row = system.rows + <usize>index * stride;
    for (let at = load<u32>(word(system.starts, index)); at < load<u32>(word(system.ends, index)); at++) {
      const link = linkAt(system.links, at);
      const z = dot(row, partnerOf(system, link), stride);
      asObserved += <f64>(link.value * (1 - z) * (1 - z));
      asUnobserved += <f64>((unobservedTarget - z) * (unobservedTarget - z));
    }
  }
  store<f64>(sums, asObserved);
  store<f64>(sums, asUnobserved, 8);
}

/** For rows with biases and weights of 1, writes each row's Σ (target − z)² to its place in `sums`. */
export function squaredResiduals(system: RowSystem, first: u32, count: u32, sums: usize): void {
  const stride = strideOf(system.size);
  for (let index = first; index < first + count; index++) {
    const row = system.rows + <usize>index * stride;
    const bias = load<f32>(word(row, system.biasAt));
    let total: f64 = 0;
    for (let at = load<u32>(word(system.starts, index)); at < load<u32>(word(system.ends, index)); at++) {
      const link = linkAt(system.links, at);
      const partner = partnerOf(system, link);
      // The dot product holds the product of the two biases, where their sum belongs.
      const z = dot(row, partner, stride) + bias + (<f32>1 - bias) * load<f32>(word(partner, system.biasAt));
      const residual = system.targetSlope * link.value + system.targetBase - z;
      total += <f64>(residual * residual);
    }
    store<f32>(word(sums, index), <f32>total);
  }
}
