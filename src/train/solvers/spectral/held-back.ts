// The pairs on which `spectral` judges its choices.
import { countToHold, type Holdout } from "../../../data/hold-out.js";
import { momentOfLast } from "../../../data/time/ages.js";
import { range, sharedArray, sum } from "../../../runtime/arrays.js";
import type { Random } from "../../../runtime/random.js";
import { type Lists, membersOf } from "../../../score/pairs.js";
import { inTimeOrder, type OfPair, timeOfPairs, timesIn } from "../recency.js";
import type { PairMatrix } from "./pair-matrix.js";
import { GAINS, type HeldBack, idealGain, LIST_LENGTH } from "./trial.js";

/** One pair in so many of a sampled user is held back at a time. */
const PARTS = 6;
/** Enough to tell filters apart that differ by half a percent. Small data take turns to get there. */
const WANTED_PAIRS = 20_000;
const MOST_USERS = 5000;
/** A few heavy users may bring the pairs, but the measure is a mean over users. */
const FEWEST_USERS = 2000;

export interface Split {
  readonly heldBack: HeldBack;
  readonly isHeldBack: OfPair<boolean>;
}

function toLists(members: Int32Array[]): Lists {
  const starts = sharedArray(Uint32Array, members.length + 1);
  members.forEach(({ length }, at) => (starts[at + 1] = starts[at] + length));
  const all = sharedArray(Int32Array, starts[members.length]);
  members.forEach((list, at) => all.set(list, starts[at]));
  return { starts, members: all };
}

/** A user's items, parted. */
interface Cut {
  readonly user: number;
  readonly kept: Int32Array;
  readonly held: Int32Array;
}

/** Each gives a user's cuts, one for each turn. */
type Cutter = (user: number, items: Int32Array) => Omit<Cut, "user">[];

function cutWhere(items: Int32Array, isHeld: (item: number, at: number) => boolean): Omit<Cut, "user"> {
  return { kept: items.filter((item, at) => !isHeld(item, at)), held: items.filter(isHeld) };
}

function atRandom(random: Random): Cutter {
  return (_user, items) => {
    const [shuffled, turn] = [random.permutation(items.length).map((at) => items[at]), random.below(PARTS)];
    return range(PARTS).map((part) => cutWhere(shuffled, (_, at) => (at + turn) % PARTS === part));
  };
}

function lastOfEach({ data }: PairMatrix): Cutter {
  return (user, items) => {
    const inOrder = Int32Array.from(inTimeOrder(data, user, items).order, (at) => items[at]);
    const first = items.length - countToHold({ share: 1 / PARTS }, items.length);
    return [cutWhere(inOrder, (_, at) => at >= first)];
  };
}

/** Only a sample of the users is judged. Unless the cut is by time, they alone lose pairs. */
export function splitsOf(matrix: PairMatrix, way: Holdout, random: Random): Split[] {
  let cutter = way === "last" ? lastOfEach(matrix) : atRandom(random);
  let isLate: OfPair<boolean> | undefined;
  if (way === "time") {
    const [timeOf, moment] = [timeOfPairs(matrix.data), momentOfLast(timesIn(matrix.data, matrix.walk()), 1 / PARTS)];
    isLate = (user, item) => timeOf(user, item) >= (moment ?? Infinity);
    cutter = (user, items) => [cutWhere(items, (item) => isLate!(user, item))];
  }

  const turns: Cut[][] = range(PARTS).map(() => []);
  let [users, pairs] = [0, 0];
  // Positions are shuffled already.
  for (let user = 0; user < matrix.data.users.size && users < MOST_USERS; user++) {
    if (pairs >= PARTS * WANTED_PAIRS && users >= FEWEST_USERS) break;
    const items = matrix.itemsOf(user);
    const cuts = items.length < 2 ? [] : cutter(user, items);
    const isJudged = cuts.map(
      ({ kept, held }, turn) => kept.length > 0 && held.length > 0 && turns[turn].push({ user, kept, held }),
    );
    if (isJudged.some(Boolean)) [users, pairs] = [users + 1, pairs + items.length];
  }
  const wanted = Math.max(Math.round((PARTS * WANTED_PAIRS) / pairs), 1);
  return turns.slice(0, wanted).flatMap((cuts) => (cuts.length === 0 ? [] : splitOf(cuts, isLate)));
}

function splitOf(cuts: Cut[], isHeldBack?: OfPair<boolean>): Split {
  const heldOf = new Array<Set<number> | undefined>(cuts.at(-1)!.user + 1);
  for (const { user, held } of cuts) heldOf[user] = new Set(held);
  return {
    heldBack: {
      users: Int32Array.from(cuts, ({ user }) => user),
      kept: toLists(cuts.map(({ kept }) => kept)),
      held: toLists(cuts.map(({ held }) => held)),
    },
    isHeldBack: isHeldBack ?? ((user, item) => user < heldOf.length && heldOf[user]?.has(item) === true),
  };
}

/** The sum of the users' NDCG when all get the most popular items that they lack. */
export function gainOfPopular({ users, kept, held }: HeldBack, counts: ArrayLike<number>): number {
  const popular = range(counts.length).sort((a, b) => counts[b] - counts[a]);
  return sum(
    range(users.length).map((user) => {
      const [known, wanted] = [kept, held].map((lists) => new Set(membersOf(lists, user)));
      const list = popular.slice(0, LIST_LENGTH + known.size).filter((item) => !known.has(item));
      return sum(GAINS.filter((_, place) => wanted.has(list[place]))) / idealGain(wanted.size);
    }),
  );
}
