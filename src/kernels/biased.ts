// SGD for scores with biases: z = p's bias + q's bias + p·q, under the squared loss.
import { blend } from "./blend";
import { Entry, ENTRY_BYTES } from "./entry";
import { SLOW, Totals } from "./sgd-rows";
import { addScaled, dot, lowHalves, products, splat, sumsOfTwo } from "./vector";

/** What stands before a row's factors. The host sets the steps for each iteration; see train/solvers/sgd/biased-rows.ts. */
@unmanaged
class BiasedHeader {
  bias!: f32;
  biasKeep!: f32;
  biasStep!: f32;
  keep!: f32;
  step!: f32;
  /** The factors' squared norm: exact after `measureRows`, and tracked roughly during a pass. */
  norm!: f32;
  /** Their squared distance from their anchor, after `measureRows`. */
  distance!: f32;
}

export const BIASED_FACTORS: usize = 32;
const FACTORS = BIASED_FACTORS;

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

/** Reads one entry past the last, which must name rows that exist. */
function updateAll(anchored: bool, rule: BiasedRule, entries: usize, count: u32, totals: Totals): void {
  const stride = rule.stride;
  const end = entries + count * ENTRY_BYTES;
  let p = rule.users + changetype<Entry>(entries).user * stride;
  let q = rule.items + changetype<Entry>(entries).item * stride;
  totals.nextDots = dotOfRows(p, q, stride);

  do {
    const user = changetype<BiasedHeader>(p);
    const item = changetype<BiasedHeader>(q);
    const product = f32x4.extract_lane(totals.nextDots, 0);
    const miss =
      (changetype<Entry>(entries).value - rule.valueShift) * rule.valueScale - user.bias - item.bias - product;
    totals.loss += <f64>(miss * miss);

    // The step goes by the error that will be left after it, not by the present one, so it cannot overshoot.
    const pNorm = user.norm;
    const qNorm = item.norm;
    const e = miss / (user.step * qNorm + item.step * pNorm + (user.biasStep + item.biasStep + 1));
    const pTake = user.step * e;
    const qTake = item.step * e;
    user.bias = user.bias * user.biasKeep + e * user.biasStep;
    item.bias = item.bias * item.biasKeep + e * item.biasStep;
    user.norm = abs(pNorm * user.keep + pTake * (product + product + pTake * qNorm));
    item.norm = abs(qNorm * item.keep + qTake * (product + product + qTake * pNorm));

    // As in sgd.ts, the next dot product is started early, and taken again if this update changes one of its rows.
    entries += ENTRY_BYTES;
    const nextP = rule.users + changetype<Entry>(entries).user * stride;
    const nextQ = rule.items + changetype<Entry>(entries).item * stride;
    totals.nextDots = dotOfRows(nextP, nextQ, stride);
    const keep = lowHalves(splat(user.keep), splat(item.keep));
    blend(p + FACTORS - SLOW, q + FACTORS - SLOW, stride - FACTORS + SLOW, keep, lowHalves(splat(pTake), splat(qTake)));
    if (anchored) addScaled(p + FACTORS, p - rule.users + rule.anchors + FACTORS, 1 - user.keep, stride - FACTORS);
    if (nextP == p) totals.nextDots = dotOfRows(nextP, nextQ, stride);
    else if (nextQ == q) totals.nextDots = dotOfRows(nextP, nextQ, stride);
    p = nextP;
    q = nextQ;
  } while (entries < end);
}

/** In every lane. */
function dotOfRows(p: usize, q: usize, stride: usize): v128 {
  const sums = products(p + FACTORS, q + FACTORS, stride - FACTORS);
  return sumsOfTwo(sums, sums);
}

/** Sets each row's norm and distance. Without anchors, pass 0. */
export function measureRows(rows: usize, stride: usize, count: u32, anchors: usize): void {
  const bytes = stride - FACTORS;
  for (let offset = FACTORS; offset < count * stride; offset += stride) {
    const header = changetype<BiasedHeader>(rows + offset - FACTORS);
    header.distance = header.norm = dot(rows + offset, rows + offset, bytes);
    if (anchors == 0) continue;
    header.distance += dot(anchors + offset, anchors + offset, bytes) - dot(rows + offset, anchors + offset, bytes) * 2;
  }
}
