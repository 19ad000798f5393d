import { hasFactors, type Model } from "../model/model.js";
import { MfError, UsageError } from "../runtime/errors.js";

/** The dot product of two rows, or the model's best guess if either has no factors. Rows may be out of range. */
export function scorePair(model: Model, user: number, item: number): number {
  const { k, users, items } = model;
  const knowsUser = hasFactors(users, user);
  const knowsItem = hasFactors(items, item);
  if (knowsUser && knowsItem) return Math.fround(dot(users.factors, user * k, items.factors, item * k, k));
  if (!model.biased) return model.mean;
  if (knowsUser) return users.factors[user * k + k - 2];
  return knowsItem ? Math.fround(model.mean + items.factors[item * k + k - 1]) : model.mean;
}

export function dot(a: Float32Array, aStart: number, b: Float32Array, bStart: number, length: number): number {
  // Two sums, so that one addition need not wait for the other.
  let even = 0;
  let odd = 0;
  let at = 0;
  for (; at + 1 < length; at += 2) {
    even += a[aStart + at] * b[bStart + at];
    odd += a[aStart + at + 1] * b[bStart + at + 1];
  }
  return even + odd + (at < length ? a[aStart + at] * b[bStart + at] : 0);
}

/** A binary model predicts a sign, except past its last row or column, where LIBMF gives the mean. */
export function toPrediction(model: Model, user: number, item: number, score: number): number {
  if (model.loss.family !== "binary" || user >= model.users.rows || item >= model.items.rows) return score;
  return score > 0 ? 1 : -1;
}

/** What --clamp keeps predictions within. */
export function boundsOf({ range, mean, loss }: Model): readonly [lowest: number, highest: number] {
  if (range) return [range[0] ?? mean, range[1] ?? mean];
  if (loss.family !== "real") {
    throw new UsageError(`--clamp does not go with loss ${loss.code}, which predicts no ratings`);
  }
  throw new MfError(
    "the model does not record the range of its training values",
    "Train it again, or go on from it with --init on all the ratings.",
  );
}
