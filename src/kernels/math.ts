// Polynomial forms of exp and log, four at a time and good to about seven digits: the same on every processor.
import { add, mul, mulAdd, splat, sub } from "./vector";

const LN2: f32 = 0.69314718;
const LOG2_E: f32 = 1.442695;
const EXPONENT_BIAS = 127;

// WebAssembly's min and max must order NaNs and signed zeros, which takes several instructions on x86.
export function atLeast(values: v128, floor: v128): v128 {
  return f32x4.pmax(values, floor);
}

/** a + b × x */
function line(a: f32, b: f32, x: v128): v128 {
  return mulAdd(splat(a), splat(b), x);
}

/** exp(−|x|) */
function decay(x: v128): v128 {
  const power = atLeast(mul(f32x4.abs(x), splat(-LOG2_E)), splat(-60));
  const whole = f32x4.nearest(power);
  const t = mul(sub(power, whole), splat(LN2));
  const square = mul(t, t);
  const high = mulAdd(line(1.0 / 24, 1.0 / 120, t), square, splat(1.0 / 720));
  const series = mulAdd(add(splat(1), t), square, mulAdd(line(0.5, 1.0 / 6, t), square, high));
  // Adding 2²³ leaves the whole number in the low bits of the float.
  return mul(series, i32x4.shl(add(whole, splat(8388608 + <f32>EXPONENT_BIAS)), 23));
}

/** ln(1 + t) for t between −0.5 and 1. */
function logNearOne(t: v128): v128 {
  const s = f32x4.div(t, add(splat(2), t));
  const square = mul(s, s);
  const fourth = mul(square, square);
  const high = mulAdd(line(1.0 / 5, 1.0 / 7, square), fourth, line(1.0 / 9, 1.0 / 11, square));
  return mul(add(s, s), mulAdd(line(1, 1.0 / 3, square), fourth, high));
}

/** ln(x) for a positive x. */
export function log(x: v128): v128 {
  const mantissa = v128.or(v128.and(x, i32x4.splat(0x7fffff)), splat(1));
  const exponent = f32x4.convert_i32x4_s(i32x4.sub(i32x4.shr_s(x, 23), i32x4.splat(EXPONENT_BIAS)));
  return mulAdd(logNearOne(sub(mantissa, splat(1))), exponent, splat(LN2));
}

/** 1 / (1 + exp(margin)) */
export function logisticSlope(margin: v128): v128 {
  const small = decay(margin);
  return f32x4.div(v128.bitselect(splat(1), small, f32x4.lt(margin, splat(0))), add(splat(1), small));
}

/** ln(1 + exp(−margin)) */
export function logisticLoss(margin: v128): v128 {
  return add(atLeast(f32x4.neg(margin), splat(0)), logNearOne(decay(margin)));
}
