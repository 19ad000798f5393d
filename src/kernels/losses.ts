// The pointwise losses, by LIBMF's numbers. r is the value and z the score.
import { atLeast, log, logisticLoss, logisticSlope } from "./math";

export const SQUARED = 0;
export const ABSOLUTE = 1;
export const KL = 2;
export const LOGISTIC = 5;
export const SQUARED_HINGE = 6;
export const HINGE = 7;

// Non-negative factors can give a score of exactly zero, where the divergence has an infinite slope.
const LEAST_KL_SCORE: f32 = 0.01;

/** The negated derivative of the loss in z, halved for the squared losses. */
export function slope(loss: i32, r: f32, z: f32): f32 {
  if (loss == SQUARED) return r - z;
  if (loss == ABSOLUTE) return <f32>(<i32>(r > z) - <i32>(r < z));
  if (loss == KL) return r / atLeast(z, LEAST_KL_SCORE * r + f32.MIN_NORMAL_VALUE) - 1;
  if (loss == LOGISTIC) return r * logisticSlope(r * z);
  if (loss == SQUARED_HINGE) return r * shortfall(r, z);
  return r * <f32>(<i32>(r * z <= 1));
}

export function cost(loss: i32, r: f32, z: f32): f32 {
  if (loss == SQUARED) return (r - z) * (r - z);
  if (loss == ABSOLUTE) return abs(r - z);
  if (loss == KL) return r > 0 ? r * log(r / atLeast(z, LEAST_KL_SCORE * r)) - r + z : z;
  if (loss == LOGISTIC) return logisticLoss(r * z);
  if (loss == SQUARED_HINGE) return shortfall(r, z) * shortfall(r, z);
  return shortfall(r, z);
}

function shortfall(r: f32, z: f32): f32 {
  return atLeast(1 - r * z, 0);
}
