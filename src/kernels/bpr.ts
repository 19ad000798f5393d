// Bayesian personalised ranking (Rendle et al. 2009): row p should score its positive q above a random negative w.
// Under loss 10, p is a user and q and w are items; loss 11 swaps the sides.
import { entryAt } from "./entry";
import { logisticLoss, logisticSlope } from "./math";
import { below, draw } from "./random";
import { FAST, isConstrained, Rule, shrink, SLOW, Totals } from "./sgd-rows";
import { lowHalves, mul, mulAdd, products, splat, sub, sumOfLanes, sumsOfTwo } from "./vector";

const BY_USER = 10;

/** The two runs of rows that negatives come from. Mirrors NEGATIVES in runtime/kernels.ts. */
@unmanaged
export class Negatives {
  firstStart!: u32;
  firstCount!: u32;
  secondStart!: u32;
  secondCount!: u32;
  /** Draws made under the key so far. */
  drawn!: u32;
}

export function bprUpdate(rule: Rule, entries: usize, count: u32, totals: Totals, from: Negatives, key: u64): void {
  if (isConstrained(rule)) updateAll(true, rule, entries, count, totals, from, key);
  else updateAll(false, rule, entries, count, totals, from, key);
}

/** The row that the next update takes as its negative. */
export function drawNegative(from: Negatives, key: u64): u32 {
  const pick = below(draw(key, from.drawn++), from.firstCount + from.secondCount);
  return pick + select<u32>(from.firstStart, from.secondStart - from.firstCount, pick < from.firstCount);
}

// prettier-ignore
function updateAll(
  constrained: bool, rule: Rule, entries: usize, count: u32, totals: Totals, from: Negatives, key: u64,
): void {
  const byUser = rule.loss == BY_USER;
  const stride = rule.stride;
  const rankers = byUser ? rule.users : rule.items;
  const ranked = byUser ? rule.items : rule.users;
  let lossSum = totals.loss;

  for (let index: u32 = 0; index < count; index++) {
    const entry = entryAt(entries, index);
    const p = rankers + <usize>(byUser ? entry.user : entry.item) * stride;
    const q = ranked + <usize>(byUser ? entry.item : entry.user) * stride;
    const w = ranked + <usize>drawNegative(from, key) * stride;

    const margin = sumOfLanes(sub(products(p + SLOW, q + SLOW, stride - SLOW), products(p + SLOW, w + SLOW, stride - SLOW)));
    lossSum += <f64>logisticLoss(margin);
    if (w == q) continue;

    const e = splat(logisticSlope(margin));
    updatePart(constrained, false, rule, p, q, w, e);
    if (stride > FAST) updatePart(constrained, true, rule, p, q, w, e);
  }
  totals.loss = lossSum;
}

/** One lane of a rule's vector, in all four. */
function laneOf(vector: usize, isItem: bool, fast: bool): v128 {
  return v128.load32_splat(vector + (isItem ? 8 : 0) + (fast ? 4 : 0));
}

function updatePart(constrained: bool, fast: bool, rule: Rule, p: usize, q: usize, w: usize, e: v128): void {
  const fields = changetype<usize>(rule);
  const byUser = rule.loss == BY_USER;
  const pL1 = laneOf(fields + offsetof<Rule>("l1"), !byUser, fast);
  const qL1 = laneOf(fields + offsetof<Rule>("l1"), byUser, fast);
  const pL2 = laneOf(fields + offsetof<Rule>("l2"), !byUser, fast);
  const qL2 = laneOf(fields + offsetof<Rule>("l2"), byUser, fast);

  const lane: usize = fast ? 4 : 0;
  const accumulators = v128.load32_lane(w + lane, v128.load32_lane(q + lane, v128.load32_splat(p + lane), 1), 2);
  const steps = f32x4.div(laneOf(fields + offsetof<Rule>("rates"), false, fast), f32x4.sqrt(accumulators));
  const pStep = v128.shuffle<f32>(steps, steps, 0, 0, 0, 0);
  const qStep = v128.shuffle<f32>(steps, steps, 1, 1, 1, 1);
  const wStep = v128.shuffle<f32>(steps, steps, 2, 2, 2, 2);

  const accumulated = p + lane;
  const toQ = q - p;
  const toW = w - p;
  const end = p + (fast ? rule.stride : FAST);
  let pSquares = splat(0);
  let qSquares = splat(0);
  let wSquares = splat(0);
  p += fast ? FAST : SLOW;
  do {
    const oldP = v128.load(p);
    const oldQ = v128.load(p + toQ);
    const oldW = v128.load(p + toW);
    const pull = mul(e, oldP);
    const pGradient = mulAdd(mul(pL2, oldP), e, sub(oldW, oldQ));
    const qGradient = sub(mul(qL2, oldQ), pull);
    const wGradient = mulAdd(pull, qL2, oldW);
    v128.store(p, descend(constrained, rule, oldP, pGradient, pStep, pL1));
    v128.store(p + toQ, descend(constrained, rule, oldQ, qGradient, qStep, qL1));
    v128.store(p + toW, descend(constrained, rule, oldW, wGradient, wStep, qL1));
    pSquares = mulAdd(pSquares, pGradient, pGradient);
    qSquares = mulAdd(qSquares, qGradient, qGradient);
    wSquares = mulAdd(wSquares, wGradient, wGradient);
  } while ((p += 16) < end);

  const squares = lowHalves(sumsOfTwo(pSquares, qSquares), sumsOfTwo(wSquares, wSquares));
  const grown = mulAdd(accumulators, laneOf(fields + offsetof<Rule>("meanWeights"), false, fast), squares);
  v128.store32_lane(accumulated, grown, 0);
  v128.store32_lane(q + lane, grown, 1);
  v128.store32_lane(w + lane, grown, 2);
}

function descend(constrained: bool, rule: Rule, factors: v128, gradient: v128, step: v128, l1: v128): v128 {
  const moved = sub(factors, mul(step, gradient));
  if (!constrained) return moved;
  const threshold = mulAdd(rule.negligible, step, l1);
  return shrink(moved, mul(threshold, rule.floors), threshold);
}
