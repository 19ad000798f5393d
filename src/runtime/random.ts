import { closeSync, openSync, readSync } from "node:fs";

const MASK = 2n ** 64n - 1n;

/** A seed that nobody can guess: whoever knows it can rebuild a model's starting factors. */
export function freshSeed(): number {
  const bits = new BigUint64Array(1);
  try {
    // Loading the crypto module for this would add several percent to a small run.
    const device = openSync("/dev/urandom", "r");
    readSync(device, bits);
    closeSync(device);
  } catch {
    crypto.getRandomValues(bits);
  }
  return Number(bits[0] >> 11n);
}

/** The SplitMix64 mixer, as in kernels/random.ts. */
function mix(key: bigint, counter: number): bigint {
  let bits = (key + (BigInt(counter) + 1n) * 0x9e3779b97f4a7c15n) & MASK;
  bits = ((bits ^ (bits >> 30n)) * 0xbf58476d1ce4e5b9n) & MASK;
  bits = ((bits ^ (bits >> 27n)) * 0x94d049bb133111ebn) & MASK;
  return bits ^ (bits >> 31n);
}

/** The key of one use of randomness, such as `keyOf(seed, "schedule", iteration)`. Uses never disturb each other. */
export function keyOf(seed: number, purpose: string, ...counters: number[]): bigint {
  const letters = Array.from(purpose, (letter) => letter.charCodeAt(0));
  return [seed, ...letters, ...counters].reduce(mix, 0n);
}

/** A stream of random numbers for host code: Chris Doty-Humphrey's small fast counting generator, SFC32. */
export class Random {
  private readonly state: Int32Array;

  constructor(key: bigint) {
    this.state = new Int32Array(BigUint64Array.of(mix(key, 0), mix(key, 1)).buffer);
  }

  /** A number in [0, 1). */
  uniform(): number {
    const { state } = this;
    const bits = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + bits;
    return (bits >>> 0) / 2 ** 32;
  }

  /** A whole number in [0, bound). */
  below(bound: number): number {
    return Math.floor(this.uniform() * bound);
  }

  /** A standard normal number, by Marsaglia's polar method. */
  normal(): number {
    for (;;) {
      const [x, y] = [2 * this.uniform() - 1, 2 * this.uniform() - 1];
      const square = x * x + y * y;
      if (square > 0 && square < 1) return x * Math.sqrt((-2 * Math.log(square)) / square);
    }
  }

  /** A gamma number of rate 1 and a shape of 1 or more (Marsaglia and Tsang 2000). */
  gamma(shape: number): number {
    const mode = shape - 1 / 3;
    for (;;) {
      const x = this.normal();
      const root = 1 + x / Math.sqrt(9 * mode);
      const cube = root * root * root;
      if (cube > 0 && Math.log(this.uniform()) < (x * x) / 2 + mode * (1 - cube + Math.log(cube))) return mode * cube;
    }
  }

  /** A gamma draw of a precision, from `count` squares and a prior worth `priorCount` of the given variance. */
  precision(count: number, squares: number, priorCount = 2, priorVariance = 1): number {
    return (2 * this.gamma((priorCount + count) / 2)) / (priorCount * priorVariance + squares);
  }

  /** The numbers 0 to count − 1 in random order. */
  permutation(count: number): Int32Array {
    const order = new Int32Array(count);
    for (let index = 0; index < count; index++) {
      const other = this.below(index + 1);
      order[index] = order[other];
      order[other] = index;
    }
    return order;
  }
}
