// SGD for scores with biases: z = p's bias + q's bias + p·q, under the squared loss.
import { Entry, ENTRY_BYTES } from "./entry";
import { Totals } from "./sgd-rows";
import { mul, mulAdd, splat, sumsOfTwo } from "./vector";

/** What stands before a row's factors. The host sets the steps for each iteration; see train/sgd/biased-rows.ts. */
@unmanaged
class Header {
  bias!: f32;
  biasKeep!: f32;
  biasStep!: f32;
  keep!: f32;
  step!: f32;
}

const FACTORS: usize = 32;

/** Mirrors BIASED_RULE in runtime/kernels.ts. */
@unmanaged
export class BiasedRule {
  users!: usize;
  items!: usize;
  stride!: usize;
  /** Rows laid out like the users', towards which the penalty pulls those; or 0 to pull towards zero. */
  anchors!: usize;
  /** A value r is trained as (r − valueShift) × valueScale. */
  valueShift!: f32;
  valueScale!: f32;
}

export function biasedUpdate(rule: BiasedRule, entries: usize, count: u32, totals: Totals): void {
  if (rule.anchors != 0) updateAll(true, rule, entries, count, totals);
  else updateAll(false, rule, entries, count, totals);
}

function updateAll(anchored: bool, rule: BiasedRule, entries: usize, count: u32, totals: Totals): void {
  const users = rule.users;
  const items = rule.items;
  const stride = rule.stride;
  const toAnchor = rule.anchors - users;
  let lossSum = totals.loss;

  for (let at = entries, end = entries + count * ENTRY_BYTES; at < end; at += ENTRY_BYTES) {
    const entry = changetype<Entry>(at);
    const p = users + entry.user * stride;
    const q = items + entry.item * stride;
    const user = changetype<Header>(p);
    const item = changetype<Header>(q);

    let products = splat(0);
    let pSquares = splat(0);
    let qSquares = splat(0);
    for (let offset = FACTORS; offset < stride; offset += 16) {
      const pFour = v128.load(p + offset);
      const qFour = v128.load(q + offset);
      products = mulAdd(products, pFour, qFour);
      pSquares = mulAdd(pSquares, pFour, pFour);
      qSquares = mulAdd(qSquares, qFour, qFour);
    }
    const sums = sumsOfTwo(products, mulAdd(mul(splat(user.step), qSquares), splat(item.step), pSquares));
    const miss =
      (entry.value - rule.valueShift) * rule.valueScale - user.bias - item.bias - f32x4.extract_lane(sums, 0);
    lossSum += <f64>(miss * miss);

    // The step goes by the error that will be left after it, not by the present one, so it can never overshoot.
    const e = miss / (f32x4.extract_lane(sums, 1) + user.biasStep + item.biasStep + 1);
    user.bias = user.bias * user.biasKeep + e * user.biasStep;
    item.bias = item.bias * item.biasKeep + e * item.biasStep;

    const pKeep = splat(user.keep);
    const pTake = splat(user.step * e);
    const pPull = splat(1 - user.keep);
    const qKeep = splat(item.keep);
    const qTake = splat(item.step * e);
    for (let offset = FACTORS; offset < stride; offset += 16) {
      const oldP = v128.load(p + offset);
      const oldQ = v128.load(q + offset);
      const newP = mulAdd(mul(pKeep, oldP), pTake, oldQ);
      v128.store(p + offset, anchored ? mulAdd(newP, pPull, v128.load(p + toAnchor + offset)) : newP);
      v128.store(q + offset, mulAdd(mul(qKeep, oldQ), qTake, oldP));
    }
  }
  totals.loss = lossSum;
}
