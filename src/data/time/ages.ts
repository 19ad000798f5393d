// How old a rating is, and what it then weighs.
import { twoDigits } from "../../runtime/wording.js";
import type { Ratings } from "../ratings.js";
import { DAY_SECONDS } from "./spelling.js";
import { stampsIn } from "./stamps.js";

const MOST_SAMPLED = 2 ** 20;

/** A few placeholders, such as 0 or the year 9999, must not pass for the ends of the period. */
const STRAY_SHARE = 0.001;

/** Keeps what is old from vanishing, and the sums of such weights within 32-bit floats. */
const LEAST_WEIGHT = 1e-4;

/** "Lately" halves a rating's weight this many times over the whole period. */
const HALVINGS_IN_PERIOD = 20;

export interface Period {
  readonly first: number;
  readonly last: number;
}

/** In ascending order: all the known times, or an even sample of a million. */
export function sampleOfTimes(count: number, timeAt: (index: number) => number): Float64Array {
  const size = Math.min(count, MOST_SAMPLED);
  const sample = Float64Array.from({ length: size }, (_, at) => timeAt(Math.floor((at * count) / size)));
  return sample.filter((time) => !Number.isNaN(time)).sort();
}

export function timesOf({ stamps, count }: Ratings): Float64Array {
  return sampleOfTimes(count, stampsIn(stamps!, count).timeAt);
}

export function periodOf(times: Float64Array): Period {
  const strays = Math.floor(times.length * STRAY_SHARE);
  return { first: times[strays], last: times[times.length - 1 - strays] };
}

/** The earliest moment from which on lie about this share of the times, if any leaves some before it. */
export function momentOfLast(times: Float64Array, share: number): number | undefined {
  const moment = times[Math.min(Math.round(times.length * (1 - share)), times.length - 1)];
  return moment > times[0] ? moment : times.find((time) => time > moment);
}

/** In days, as --half-life takes it. */
export function halfLifeIn({ first, last }: Period, halvings = HALVINGS_IN_PERIOD): number {
  return twoDigits(Math.max(last - first, 1) / halvings / DAY_SECONDS);
}

/** Rounded, so that the last digit of a platform's `pow` does not reach a model. An unknown age weighs least. */
export function halved(halvings: number): number {
  return Math.fround(Math.max(2 ** -Math.max(halvings, 0) || 0, LEAST_WEIGHT));
}
