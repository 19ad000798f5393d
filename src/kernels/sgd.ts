// One SGD update for each entry, under a pointwise loss with twin learning rates.
//
// For each part, p becomes p − η(λp − eq) = (1 − ηλ)p + ηe q, and the same goes for q. The gradient's norm and the
// row's new norm follow from the norms in the header and from p·q, so the loop over the factors only blends two rows.
// All of that bookkeeping runs in one vector with the lanes [p slow, p fast, q slow, q fast].
import { Entry, ENTRY_BYTES } from "./entry";
import { ABSOLUTE, cost, HINGE, KL, LOGISTIC, slope, SQUARED, SQUARED_HINGE } from "./losses";
import { FAST, floorPerThreshold, isConstrained, NEGLIGIBLE, Rule, shrink, SLOW, Totals } from "./sgd-rows";
import { add, highHalves, lowHalves, mul, mulAdd, products, splat, sub, sumsOfTwo, swapHalves } from "./vector";

export function sgdUpdate(rule: Rule, entries: usize, count: u32, totals: Totals): void {
  // Each call is inlined with its constant, so the loop holds no branch on the loss.
  const loss = rule.loss;
  if (loss == SQUARED) updateUnder(SQUARED, rule, entries, count, totals);
  else if (loss == ABSOLUTE) updateUnder(ABSOLUTE, rule, entries, count, totals);
  else if (loss == KL) updateUnder(KL, rule, entries, count, totals);
  else if (loss == LOGISTIC) updateUnder(LOGISTIC, rule, entries, count, totals);
  else if (loss == SQUARED_HINGE) updateUnder(SQUARED_HINGE, rule, entries, count, totals);
  else updateUnder(HINGE, rule, entries, count, totals);
}

function updateUnder(loss: i32, rule: Rule, entries: usize, count: u32, totals: Totals): void {
  if (isConstrained(rule)) updateAll(loss, true, rule, entries, count, totals);
  else updateAll(loss, false, rule, entries, count, totals);
}

function updateAll(loss: i32, constrained: bool, rule: Rule, entries: usize, count: u32, totals: Totals): void {
  const users = rule.users;
  const items = rule.items;
  const stride = rule.stride;
  const valueScale = rule.valueScale;
  const rates = f32x4(rule.slowRate, rule.fastRate, rule.slowRate, rule.fastRate);
  const meanWeights = f32x4(0.125, rule.fastWeight, 0.125, rule.fastWeight);
  const l1 = f32x4(rule.userL1, rule.userL1, rule.itemL1, rule.itemL1);
  const l2 = f32x4(rule.userL2, rule.userL2, rule.itemL2, rule.itemL2);
  const floorScale = splat(floorPerThreshold(rule));
  let lossSum = totals.loss;
  let correct = 0;

  for (let at = entries, end = entries + <usize>count * ENTRY_BYTES; at < end; at += ENTRY_BYTES) {
    const entry = changetype<Entry>(at);
    const p = users + <usize>entry.user * stride;
    const q = items + <usize>entry.item * stride;
    const r = entry.value * valueScale;

    const accumulators = lowHalves(v128.load(p), v128.load(q));
    const norms = highHalves(v128.load(p), v128.load(q));
    const steps = f32x4.div(rates, f32x4.sqrt(accumulators));
    const dots = sumsOfTwo(slowProducts(p, q), products(p, q, FAST, stride));
    const z = f32x4.extract_lane(dots, 0) + f32x4.extract_lane(dots, 1);
    const e = splat(slope(loss, r, z));
    lossSum += <f64>cost(loss, r, z);
    if (loss >= SQUARED_HINGE) correct += <i32>(z > 0 == r > 0);

    const keep = sub(splat(1), mul(steps, l2));
    const take = mul(steps, e);
    const grown = mulAdd(accumulators, meanWeights, normOfBlend(l2, f32x4.neg(e), norms, dots));
    let newNorms: v128;
    if (constrained) {
      const thresholds = mulAdd(splat(NEGLIGIBLE), steps, l1);
      newNorms = blendAndShrink(p, q, stride, keep, take, mul(thresholds, floorScale), thresholds);
    } else {
      newNorms = normOfBlend(keep, take, norms, dots);
      blend(p, q, stride, keep, take);
    }
    v128.store(p, lowHalves(grown, newNorms));
    v128.store(q, highHalves(grown, newNorms));
  }
  totals.loss = lossSum;
  totals.correct += <f64>correct;
}

function slowProducts(p: usize, q: usize): v128 {
  return mulAdd(mul(v128.load(p, SLOW), v128.load(q, SLOW)), v128.load(p, SLOW + 16), v128.load(q, SLOW + 16));
}

/** ‖own × row + other × partner‖² for each lane's part, where p's partner is q and q's is p. */
function normOfBlend(own: v128, other: v128, norms: v128, dots: v128): v128 {
  const ownTerms = mul(own, mulAdd(mul(own, norms), other, add(dots, dots)));
  return mulAdd(ownTerms, mul(other, other), swapHalves(norms));
}

/** The lane for p's slow or fast part, in all four lanes. */
function ofP(lanes: v128, fast: bool): v128 {
  return fast ? v128.shuffle<f32>(lanes, lanes, 1, 1, 1, 1) : v128.shuffle<f32>(lanes, lanes, 0, 0, 0, 0);
}

function ofQ(lanes: v128, fast: bool): v128 {
  return fast ? v128.shuffle<f32>(lanes, lanes, 3, 3, 3, 3) : v128.shuffle<f32>(lanes, lanes, 2, 2, 2, 2);
}

function blend(p: usize, q: usize, stride: usize, keep: v128, take: v128): void {
  blendFour(p + SLOW, q + SLOW, ofP(keep, false), ofP(take, false), ofQ(keep, false), ofQ(take, false));
  blendFour(p + SLOW + 16, q + SLOW + 16, ofP(keep, false), ofP(take, false), ofQ(keep, false), ofQ(take, false));
  const pKeep = ofP(keep, true);
  const pTake = ofP(take, true);
  const qKeep = ofQ(keep, true);
  const qTake = ofQ(take, true);
  for (let at = FAST; at < stride; at += 16) blendFour(p + at, q + at, pKeep, pTake, qKeep, qTake);
}

function blendFour(p: usize, q: usize, pKeep: v128, pTake: v128, qKeep: v128, qTake: v128): void {
  const oldP = v128.load(p);
  const oldQ = v128.load(q);
  v128.store(p, mulAdd(mul(pKeep, oldP), pTake, oldQ));
  v128.store(q, mulAdd(mul(qKeep, oldQ), qTake, oldP));
}

/** Like `blend`, with the L1 and non-negativity step. That step breaks the norm formula, so it measures the norms. */
function blendAndShrink(p: usize, q: usize, stride: usize, keep: v128, take: v128, floor: v128, limit: v128): v128 {
  const slow = shrinkPart(p, q, SLOW, FAST, keep, take, floor, limit, false);
  const fast = shrinkPart(p, q, FAST, stride, keep, take, floor, limit, true);
  return v128.shuffle<f32>(slow, fast, 0, 4, 1, 5);
}

/** Returns [‖p‖², ‖q‖², …] for the part. */
// prettier-ignore
function shrinkPart(
  p: usize, q: usize, from: usize, to: usize, keep: v128, take: v128, floor: v128, limit: v128, fast: bool,
): v128 {
  const pKeep = ofP(keep, fast), pTake = ofP(take, fast), pFloor = ofP(floor, fast), pLimit = ofP(limit, fast);
  const qKeep = ofQ(keep, fast), qTake = ofQ(take, fast), qFloor = ofQ(floor, fast), qLimit = ofQ(limit, fast);
  let pSquares = splat(0);
  let qSquares = splat(0);
  for (let at = from; at < to; at += 16) {
    const oldP = v128.load(p + at);
    const oldQ = v128.load(q + at);
    const newP = shrink(mulAdd(mul(pKeep, oldP), pTake, oldQ), pFloor, pLimit);
    const newQ = shrink(mulAdd(mul(qKeep, oldQ), qTake, oldP), qFloor, qLimit);
    v128.store(p + at, newP);
    v128.store(q + at, newQ);
    pSquares = mulAdd(pSquares, newP, newP);
    qSquares = mulAdd(qSquares, newQ, newQ);
  }
  return sumsOfTwo(pSquares, qSquares);
}
