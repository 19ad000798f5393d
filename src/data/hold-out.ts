// Which ratings are held back for a test. All the ratings of a pair go to one side, where its latest would.
import { range } from "../runtime/arrays.js";
import { MfError } from "../runtime/errors.js";
import { oneOf } from "../runtime/options.js";
import { keyOf, Random } from "../runtime/random.js";
import { historiesOf, type UserHistory } from "./histories.js";
import { checkIndexable, type Ratings, visitRatings } from "./ratings.js";
import { momentOfLast, timesOf } from "./time/ages.js";
import { formatTime } from "./time/spelling.js";
import { stampsIn } from "./time/stamps.js";

/** How much to hold back: a share of the whole, a count for each user, or all from a moment on. */
export type Amount = { readonly share: number } | { readonly count: number } | { readonly moment: number };

export const DEFAULT_AMOUNT = { share: 0.2 };

export interface HeldOut {
  /** 1 for each rating that is held back. */
  readonly isHeld: Uint8Array;
  /** Under a cut by time: where it lies, and how many ratings from before it have followed a repeat of their pair. */
  readonly cut?: { readonly moment: number; readonly followers: number };
}

interface Way {
  readonly needsTimes?: boolean;
  readonly takes: readonly string[];
  holdOut(ratings: Ratings, amount: Amount, random: Random): HeldOut;
}

/** `pick` says of a user's history which places are held back. */
function byHistory(ratings: Ratings, pick: (history: UserHistory) => (place: number) => boolean): HeldOut {
  const isHeld = new Uint8Array(ratings.count);
  for (const history of historiesOf(ratings)) {
    const isPicked = pick(history);
    history.indices.forEach((index, at) => (isHeld[index] = Number(isPicked(history.places[at]))));
  }
  return { isHeld };
}

/** Each user keeps at least one pair, and gives at least one if they have two. */
export function countToHold(amount: Amount, pairs: number): number {
  const wanted = "share" in amount ? Math.round(amount.share * pairs) : "count" in amount ? amount.count : 0;
  return Math.min(Math.max(wanted, 1), pairs - 1);
}

/** Exactly the share, to the nearest whole, of a stream of `total` things (Knuth's selection sampling). */
function sampler(share: number, total: number, random: Random): () => boolean {
  let [wanted, left] = [Math.round(share * total), total];
  return () => random.below(left--) < wanted && wanted-- > 0;
}

function atRandom(ratings: Ratings, amount: Amount, random: Random): HeldOut {
  const next = "share" in amount ? sampler(amount.share, ratings.count, random) : undefined;
  return byHistory(ratings, ({ items }) => {
    const own = next ?? sampler(countToHold(amount, items.length) / items.length, items.length, random);
    const picks = items.map(own);
    return (place) => picks[place];
  });
}

function lastOfEach(ratings: Ratings, amount: Amount): HeldOut {
  return byHistory(ratings, ({ items }) => {
    const first = items.length - countToHold(amount, items.length);
    return (place) => place >= first;
  });
}

function fromMoment(ratings: Ratings, amount: Amount): HeldOut {
  const moment =
    "moment" in amount ? amount.moment : momentOfLast(timesOf(ratings), "share" in amount ? amount.share : 0);
  if (moment === undefined) throw new MfError(`${ratings.name}: all ratings have one time, so no moment parts them`);
  const { isHeld } = byHistory(ratings, (history) => (place) => history.times[place] >= moment);
  const { timeAt } = stampsIn(ratings.stamps!, ratings.count);
  const followers = isHeld.reduce((count, flag, index) => count + Number(flag && timeAt(index) < moment), 0);
  return { isHeld, cut: { moment, followers } };
}

function whole(side: "users" | "items"): Way["holdOut"] {
  return (ratings, amount, random) => {
    const { size } = ratings[side].ids;
    const picks = range(size).map(sampler("share" in amount ? amount.share : 0, size, random));
    const isHeld = new Uint8Array(ratings.count);
    let index = 0;
    visitRatings(ratings, (user, item) => (isHeld[index++] = Number(picks[side === "users" ? user : item])));
    return { isHeld };
  };
}

export const WAYS = {
  random: { takes: ["share", "count"], holdOut: atRandom },
  time: { takes: ["share", "moment"], needsTimes: true, holdOut: fromMoment },
  last: { takes: ["share", "count"], needsTimes: true, holdOut: lastOfEach },
  item: { takes: ["share"], holdOut: whole("items") },
  user: { takes: ["share"], holdOut: whole("users") },
} satisfies Record<string, Way>;

export type WayName = keyof typeof WAYS;

/** The ways that leave every test user something to learn from, if they had anything. */
export const HOLDOUT = oneOf(["random", "time", "last"]);

export type Holdout = NonNullable<ReturnType<typeof HOLDOUT.read>>;

export function needsTimes(way: WayName | undefined): boolean {
  return way !== undefined && "needsTimes" in WAYS[way];
}

export function holdOut(ratings: Ratings, way: WayName, amount: Amount, seed: number): HeldOut {
  checkIndexable(ratings.count, "a holdout");
  const held = WAYS[way].holdOut(ratings, amount, new Random(keyOf(seed, "hold out")));
  const empty = held.isHeld.includes(1) ? (held.isHeld.includes(0) ? undefined : "to train on") : "to test on";
  if (!empty) return held;
  const times = held.cut && timesOf(ratings);
  const hint = times
    ? `The times run from ${formatTime(times[0])} to ${formatTime(times.at(-1)!)}.`
    : way === "last" || "count" in amount
      ? "Each user keeps at least one pair."
      : undefined;
  throw new MfError(`${ratings.name}: this split leaves no ratings ${empty}`, hint);
}
