// Arithmetic on rows of 32-bit floats. A row's length is in bytes, and a multiple of 16.
//
// Hot loops in the kernels are do-while loops, because V8 moves nothing out of a loop whose body might not run.

export function splat(value: f32): v128 {
  return f32x4.splat(value);
}

export function splatOf(address: usize): v128 {
  return v128.load32_splat(address);
}

export function add(a: v128, b: v128): v128 {
  return f32x4.add(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return f32x4.sub(a, b);
}

export function mul(a: v128, b: v128): v128 {
  return f32x4.mul(a, b);
}

/** sum + a × b, rounded twice: a fused instruction would give other bytes on other processors. */
export function mulAdd(sum: v128, a: v128, b: v128): v128 {
  return add(sum, mul(a, b));
}

/** The two low lanes of a, then those of b. */
export function lowHalves(a: v128, b: v128): v128 {
  return v128.shuffle<u64>(a, b, 0, 2);
}

/** Two lanes from each address. */
export function loadHalves(low: usize, high: usize): v128 {
  return v128.load64_lane(high, v128.load64_zero(low), 1);
}

export function highHalves(a: v128, b: v128): v128 {
  return v128.shuffle<u64>(a, b, 1, 3);
}

export function swapHalves(a: v128): v128 {
  return v128.shuffle<f32>(a, a, 2, 3, 0, 1);
}

/** [a₀ + a₁, the same, a₂ + a₃, the same] */
export function sumsOfPairs(a: v128): v128 {
  return add(a, v128.shuffle<f32>(a, a, 1, 0, 3, 2));
}

/** [Σa, Σb, Σa, Σb] */
export function sumsOfTwo(a: v128, b: v128): v128 {
  const pairs = add(v128.shuffle<f32>(a, b, 0, 4, 1, 5), v128.shuffle<f32>(a, b, 2, 6, 3, 7));
  return add(pairs, swapHalves(pairs));
}

/** [Σa, Σb, Σc, Σd] */
export function sumsOfFour(a: v128, b: v128, c: v128, d: v128): v128 {
  return lowHalves(sumsOfTwo(a, b), sumsOfTwo(c, d));
}

export function sumOfLanes(a: v128): f32 {
  const pairs = add(a, swapHalves(a));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

export function productsOfEight(a: usize, b: usize): v128 {
  return mulAdd(mul(v128.load(a), v128.load(b)), v128.load(a, 16), v128.load(b, 16));
}

function productsOfSixteen(a: usize, b: usize): v128 {
  return add(productsOfEight(a, b), productsOfEight(a + 32, b + 32));
}

/** The products of two rows, summed lane by lane. With a constant length below 128, no branch is left. */
export function products(a: usize, b: usize, bytes: usize): v128 {
  let sum = splat(0);
  if (bytes >= 128) {
    const end = a + (bytes & ~63);
    do {
      sum = add(sum, productsOfSixteen(a, b));
      b += 64;
    } while ((a += 64) < end);
  } else if (bytes & 64) {
    sum = productsOfSixteen(a, b);
    a += 64;
    b += 64;
  }
  if (bytes & 32) sum = add(sum, productsOfEight(a, b));
  return bytes & 16 ? mulAdd(sum, v128.load(a + (bytes & 32)), v128.load(b + (bytes & 32))) : sum;
}

export function dot(a: usize, b: usize, bytes: usize): f32 {
  return sumOfLanes(products(a, b, bytes));
}

/** target += weight × row */
export function addScaled(target: usize, row: usize, weight: f32, bytes: usize): void {
  const weights = splat(weight);
  const end = target + bytes;
  do {
    v128.store(target, mulAdd(v128.load(target), weights, v128.load(row)));
    row += 16;
  } while ((target += 16) < end);
}

/** target = weight × row */
export function copyScaled(target: usize, row: usize, weight: f32, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) v128.store(target + at, mul(splat(weight), v128.load(row + at)));
}

/** The address of a 32-bit element. */
export function word(array: usize, index: u32): usize {
  return array + ((<usize>index) << 2);
}

/** Adds one to an element, and returns its old value. */
export function bump(array: usize, index: u32): u32 {
  const old = load<u32>(word(array, index));
  store<u32>(word(array, index), old + 1);
  return old;
}
