// Polynomial forms of exp and log, good to about seven digits: fast, and the same on every processor.

const LN2: f32 = 0.69314718;
const LOG2_E: f32 = 1.442695;
const EXPONENT_BIAS = 127;

// WebAssembly's min and max must order NaNs and signed zeros, which takes several instructions on x86.
export function atLeast(value: f32, floor: f32): f32 {
  return f32x4.extract_lane(f32x4.pmax(f32x4.splat(value), f32x4.splat(floor)), 0);
}

/** exp(−|x|) */
function decay(x: f32): f32 {
  const power = atLeast(-abs(x) * LOG2_E, -60);
  const whole = nearest(power);
  const t = (power - whole) * LN2;
  const square = t * t;
  const high = <f32>(1.0 / 24) + t * <f32>(1.0 / 120) + square * <f32>(1.0 / 720);
  const series: f32 = 1 + t + square * (<f32>0.5 + t * <f32>(1.0 / 6) + square * high);
  // Adding 2²³ leaves the whole number in the low bits of the float.
  const exponent = reinterpret<i32>(whole + (<f32>8388608 + <f32>EXPONENT_BIAS)) << 23;
  return series * reinterpret<f32>(exponent);
}

/** ln(1 + t) for t between −0.5 and 1. */
function logNearOne(t: f32): f32 {
  const s = t / (2 + t);
  const square = s * s;
  const tail = <f32>(1.0 / 7) + square * (<f32>(1.0 / 9) + square * <f32>(1.0 / 11));
  return 2 * s * (1 + square * (<f32>(1.0 / 3) + square * (<f32>0.2 + square * tail)));
}

/** ln(x) for a positive x. */
export function log(x: f32): f32 {
  const bits = reinterpret<i32>(x);
  const mantissa = reinterpret<f32>((bits & 0x7fffff) | (EXPONENT_BIAS << 23));
  return <f32>((bits >> 23) - EXPONENT_BIAS) * LN2 + logNearOne(mantissa - 1);
}

/** 1 / (1 + exp(margin)) */
export function logisticSlope(margin: f32): f32 {
  // Written without a branch, because the margin's sign cannot be predicted.
  const small = decay(margin);
  return <f32>0.5 - copysign<f32>(<f32>0.5 - small / (1 + small), margin);
}

/** ln(1 + exp(−margin)) */
export function logisticLoss(margin: f32): f32 {
  return atLeast(-margin, 0) + logNearOne(decay(margin));
}
