// Bayesian personalised ranking (Rendle et al. 2009): row p should score its positive q above a random negative w.
// Under loss 10, p is a user and q and w are items; loss 11 swaps the sides.
import { Entry, ENTRY_BYTES, rowOf } from "./entry";
import { endOfSlots, isTaken, release, SLOT_BYTES, slotAt, take } from "./group";
import { judgeGroup, LOGISTIC } from "./losses";
import { below, draw } from "./random";
import { FAST, isConstrained, NORMS, SgdRule, shrink, SLOW, Totals } from "./sgd-rows";
import { add, lowHalves, mul, mulAdd, splat, sub, sumsOfTwo } from "./vector";

const BY_USER = 10;

/** The two runs of rows that negatives come from, by their addresses. */
@unmanaged
export class Negatives {
  first!: usize;
  firstCount!: u32;
  second!: usize;
  secondCount!: u32;
  /** Draws made under the key so far. */
  drawn!: u32;
}

// prettier-ignore
export function bprUpdate(
  rule: SgdRule, entries: usize, count: u32, totals: Totals, group: usize, from: Negatives, key: u64,
): void {
  const side = <u32>(rule.loss != BY_USER);
  do {
    const end = fillGroup(side, rule, entries, from, key, group, endOfSlots(group, count));
    judgeGroup(LOGISTIC, group, end);
    if (isConstrained(rule)) stepGroup(true, side, rule, totals, group, end);
    else stepGroup(false, side, rule, totals, group, end);
    const size = (end - group) / SLOT_BYTES;
    entries += size * ENTRY_BYTES;
    count -= size;
  } while (count > 0);
}

/** The row of the next update's negative. */
export function drawNegative(from: Negatives, key: u64, stride: usize): usize {
  const pick = below(draw(key, from.drawn), from.firstCount + from.secondCount);
  return pick * stride + select<usize>(from.first, from.second - from.firstCount * stride, pick < from.firstCount);
}

/** As in sgd.ts. These updates have no use for the rows' norms, so those carry the marks. */
// prettier-ignore
function fillGroup(
  side: u32, rule: SgdRule, entries: usize, from: Negatives, key: u64, slots: usize, end: usize,
): usize {
  const stride = rule.stride;
  const rankers = side == 0 ? rule.users : rule.items;
  const ranked = side == 0 ? rule.items : rule.users;
  do {
    const p = rankers + rowOf(changetype<Entry>(entries), side) * stride;
    const q = ranked + rowOf(changetype<Entry>(entries), 1 - side) * stride;
    const w = drawNegative(from, key, stride);
    if (isTaken(p + NORMS) || isTaken(q + NORMS) || isTaken(w + NORMS)) break;
    take(p + NORMS);
    take(q + NORMS);
    take(w + NORMS);
    const slot = slotAt(slots);
    slot.p = p;
    slot.q = q;
    slot.w = w;
    slot.value = 1;
    slot.dots = marginOf(p, q, w, stride);
    from.drawn++;
    entries += ENTRY_BYTES;
  } while ((slots += SLOT_BYTES) < end);
  return slots;
}

function stepGroup(constrained: bool, side: u32, rule: SgdRule, totals: Totals, slots: usize, end: usize): void {
  do {
    const slot = slotAt(slots);
    totals.loss += <f64>slot.cost;
    release(slot.p + NORMS);
    release(slot.q + NORMS);
    release(slot.w + NORMS);
    if (slot.w == slot.q) continue;
    updatePart(constrained, false, side, rule, slot.p, slot.q, slot.w, splat(slot.slope));
    if (rule.stride > FAST) updatePart(constrained, true, side, rule, slot.p, slot.q, slot.w, splat(slot.slope));
  } while ((slots += SLOT_BYTES) < end);
}

/** p·(q − w), by parts. */
function marginOf(p: usize, q: usize, w: usize, stride: usize): v128 {
  let fast = splat(0);
  for (let at = FAST; at < stride; at += 16) fast = add(fast, marginsOfFour(p, q, w, at));
  return sumsOfTwo(add(marginsOfFour(p, q, w, SLOW), marginsOfFour(p, q, w, SLOW + 16)), fast);
}

function marginsOfFour(p: usize, q: usize, w: usize, at: usize): v128 {
  return mul(v128.load(p + at), sub(v128.load(q + at), v128.load(w + at)));
}

/** The lane of one of the rule's vectors for a side (0 for users, 1 for items) and a part, in all four lanes. */
function laneOf(rule: SgdRule, vector: usize, side: u32, fast: bool): v128 {
  return v128.load32_splat(changetype<usize>(rule) + side * 8 + vector + (fast ? 4 : 0));
}

// prettier-ignore
function updatePart(
  constrained: bool, fast: bool, side: u32, rule: SgdRule, p: usize, q: usize, w: usize, e: v128,
): void {
  const pL1 = constrained ? laneOf(rule, offsetof<SgdRule>("l1"), side, fast) : splat(0);
  const qL1 = constrained ? laneOf(rule, offsetof<SgdRule>("l1"), 1 - side, fast) : splat(0);
  const pL2 = laneOf(rule, offsetof<SgdRule>("l2"), side, fast);
  const qL2 = laneOf(rule, offsetof<SgdRule>("l2"), 1 - side, fast);

  const lane: usize = fast ? 4 : 0;
  const accumulators = v128.load32_lane(w + lane, v128.load32_lane(q + lane, v128.load32_splat(p + lane), 1), 2);
  const steps = f32x4.div(laneOf(rule, offsetof<SgdRule>("rates"), 0, fast), f32x4.sqrt(accumulators));
  const pStep = v128.shuffle<f32>(steps, steps, 0, 0, 0, 0);
  const qStep = v128.shuffle<f32>(steps, steps, 1, 1, 1, 1);
  const wStep = v128.shuffle<f32>(steps, steps, 2, 2, 2, 2);

  const end = fast ? rule.stride : FAST;
  let at = fast ? FAST : SLOW;
  let pSquares = splat(0);
  let qSquares = splat(0);
  let wSquares = splat(0);
  do {
    const oldP = v128.load(p + at);
    const oldQ = v128.load(q + at);
    const oldW = v128.load(w + at);
    const pull = mul(e, oldP);
    const pGradient = mulAdd(mul(pL2, oldP), e, sub(oldW, oldQ));
    const qGradient = sub(mul(qL2, oldQ), pull);
    const wGradient = mulAdd(pull, qL2, oldW);
    v128.store(p + at, descend(constrained, rule, oldP, pGradient, pStep, pL1));
    v128.store(q + at, descend(constrained, rule, oldQ, qGradient, qStep, qL1));
    v128.store(w + at, descend(constrained, rule, oldW, wGradient, wStep, qL1));
    pSquares = mulAdd(pSquares, pGradient, pGradient);
    qSquares = mulAdd(qSquares, qGradient, qGradient);
    wSquares = mulAdd(wSquares, wGradient, wGradient);
  } while ((at += 16) < end);

  const squares = lowHalves(sumsOfTwo(pSquares, qSquares), sumsOfTwo(wSquares, wSquares));
  const grown = mulAdd(accumulators, laneOf(rule, offsetof<SgdRule>("meanWeights"), 0, fast), squares);
  v128.store32_lane(p + lane, grown, 0);
  v128.store32_lane(q + lane, grown, 1);
  v128.store32_lane(w + lane, grown, 2);
}

function descend(constrained: bool, rule: SgdRule, factors: v128, gradient: v128, step: v128, l1: v128): v128 {
  const moved = sub(factors, mul(step, gradient));
  if (!constrained) return moved;
  const threshold = mulAdd(rule.negligible, step, l1);
  return shrink(moved, mul(threshold, rule.floors), threshold);
}
