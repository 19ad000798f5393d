// One SGD update for each entry, under a pointwise loss with twin learning rates.
//
// For each part, p becomes p − ηg, with g = λp − eq, and the same goes for q. The gradient's norm and the row's new
// norm follow from the norms in the header and from p·q, so the loop over the factors only blends two rows.
// All of that bookkeeping runs in one vector with the lanes [p slow, p fast, q slow, q fast].
import { blend, blendAndShrink } from "./blend";
import { Entry, ENTRY_BYTES } from "./entry";
import { ABSOLUTE, cost, HINGE, KL, LOGISTIC, slope, SQUARED, SQUARED_HINGE } from "./losses";
import { FAST, isConstrained, SgdRule, SLOW, Totals } from "./sgd-rows";
import {
  add,
  highHalves,
  lowHalves,
  mul,
  mulAdd,
  products,
  productsOfEight,
  splat,
  sub,
  sumsOfTwo,
  swapHalves,
} from "./vector";

// A function for each loss: its loop holds no branch on the loss, and V8 optimises only the one that runs.

export function sgdSquared(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateUnder(SQUARED, rule, entries, count, totals);
}

export function sgdAbsolute(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateUnder(ABSOLUTE, rule, entries, count, totals);
}

export function sgdKl(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateUnder(KL, rule, entries, count, totals);
}

export function sgdLogistic(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateUnder(LOGISTIC, rule, entries, count, totals);
}

export function sgdSquaredHinge(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateUnder(SQUARED_HINGE, rule, entries, count, totals);
}

export function sgdHinge(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateUnder(HINGE, rule, entries, count, totals);
}

// The default loss also has one for each short row, which is then straight code. That is a seventh faster.

export function sgdSquared8(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateAll(SQUARED, false, SLOW + 8 * 4, rule, entries, count, totals);
}

export function sgdSquared12(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateAll(SQUARED, false, SLOW + 12 * 4, rule, entries, count, totals);
}

export function sgdSquared16(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateAll(SQUARED, false, SLOW + 16 * 4, rule, entries, count, totals);
}

export function sgdSquared20(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateAll(SQUARED, false, SLOW + 20 * 4, rule, entries, count, totals);
}

export function sgdSquared24(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateAll(SQUARED, false, SLOW + 24 * 4, rule, entries, count, totals);
}

export function sgdSquared28(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateAll(SQUARED, false, SLOW + 28 * 4, rule, entries, count, totals);
}

export function sgdSquared32(rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  updateAll(SQUARED, false, SLOW + 32 * 4, rule, entries, count, totals);
}

function updateUnder(loss: i32, rule: SgdRule, entries: usize, count: u32, totals: Totals): void {
  if (isConstrained(rule)) updateAll(loss, true, rule.stride, rule, entries, count, totals);
  else updateAll(loss, false, rule.stride, rule, entries, count, totals);
}

/** Reads one entry past the last, which must name rows that exist. */
function updateAll(
  loss: i32,
  constrained: bool,
  stride: usize,
  rule: SgdRule,
  entries: usize,
  count: u32,
  totals: Totals,
): void {
  const last = entries + (count - 1) * ENTRY_BYTES;
  let p = rule.users + changetype<Entry>(entries).user * stride;
  let q = rule.items + changetype<Entry>(entries).item * stride;
  totals.nextDots = dotsOfParts(p, q, stride);
  let lossSum = totals.loss;
  let correct = 0;

  do {
    const dots = totals.nextDots;
    const r = changetype<Entry>(entries).value * rule.valueScale;
    const z = f32x4.extract_lane(dots, 0) + f32x4.extract_lane(dots, 1);
    const e = splat(slope(loss, r, z));
    lossSum += <f64>cost(loss, r, z);
    if (loss >= SQUARED_HINGE) correct += <i32>(z > 0 == r > 0);

    const l2 = rule.l2;
    const accumulators = lowHalves(v128.load(p), v128.load(q));
    const norms = highHalves(v128.load(p), v128.load(q));
    const steps = f32x4.div(rule.rates, f32x4.sqrt(accumulators));
    const keep = sub(rule.ones, mul(steps, l2));
    const take = mul(steps, e);
    const gradientDotRow = sub(mul(l2, norms), mul(e, dots));
    const gradientDotPartner = sub(mul(l2, dots), mul(e, swapHalves(norms)));
    const gradientNorms = sub(mul(l2, gradientDotRow), mul(e, gradientDotPartner));
    const grown = mulAdd(accumulators, rule.meanWeights, gradientNorms);
    if (!constrained) {
      const growth = sub(mul(steps, gradientNorms), add(gradientDotRow, gradientDotRow));
      storeHeaders(p, q, grown, mulAdd(norms, steps, growth));
    }

    // An update is one long chain of dependent steps. Starting the next dot product here, in the middle of it, gives
    // the processor other work for the waits. In the rare case that the two share a row, it is taken again.
    const next = changetype<Entry>(entries + ENTRY_BYTES);
    const nextP = rule.users + next.user * stride;
    const nextQ = rule.items + next.item * stride;
    totals.nextDots = dotsOfParts(nextP, nextQ, stride);

    if (constrained) {
      const limits = mulAdd(rule.negligible, steps, rule.l1);
      storeHeaders(p, q, grown, blendAndShrink(p, q, stride, keep, take, mul(limits, rule.floors), limits));
    } else {
      blend(p, q, stride, keep, take);
    }
    // Two branches cost less here than one on a combined test.
    if (nextP == p) totals.nextDots = dotsOfParts(nextP, nextQ, stride);
    else if (nextQ == q) totals.nextDots = dotsOfParts(nextP, nextQ, stride);
    p = nextP;
    q = nextQ;
  } while ((entries += ENTRY_BYTES) <= last);

  totals.loss = lossSum;
  totals.correct += <f64>correct;
}

function dotsOfParts(p: usize, q: usize, stride: usize): v128 {
  return sumsOfTwo(productsOfEight(p + SLOW, q + SLOW), products(p + FAST, q + FAST, stride - FAST));
}

function storeHeaders(p: usize, q: usize, accumulators: v128, norms: v128): void {
  v128.store(p, lowHalves(accumulators, norms));
  v128.store(q, highHalves(accumulators, norms));
}
