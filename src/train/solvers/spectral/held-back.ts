// The pairs on which `spectral` judges its choices.
import { range, sharedArray, sum } from "../../../runtime/arrays.js";
import type { Random } from "../../../runtime/random.js";
import { type Lists, membersOf } from "../../../score/pairs.js";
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
  readonly isHeldBack: (user: number, item: number) => boolean;
}

function toLists(members: Int32Array[]): Lists {
  const starts = sharedArray(Uint32Array, members.length + 1);
  members.forEach(({ length }, at) => (starts[at + 1] = starts[at] + length));
  const all = sharedArray(Int32Array, starts[members.length]);
  members.forEach((list, at) => all.set(list, starts[at]));
  return { starts, members: all };
}

/** Only a sample of the users loses pairs, so that on large data a trial is close to the final fit. */
export function splitsOf(matrix: PairMatrix, random: Random): Split[] {
  const sample: { user: number; items: Int32Array; turn: number }[] = [];
  let pairs = 0;
  // Positions are shuffled already.
  for (let user = 0; user < matrix.data.users.size && sample.length < MOST_USERS; user++) {
    if (pairs >= PARTS * WANTED_PAIRS && sample.length >= FEWEST_USERS) break;
    const items = matrix.itemsOf(user);
    if (items.length < 2) continue;
    sample.push({ user, items: random.permutation(items.length).map((at) => items[at]), turn: random.below(PARTS) });
    pairs += items.length;
  }
  const turns = pairs === 0 ? 0 : Math.min(Math.max(Math.round((PARTS * WANTED_PAIRS) / pairs), 1), PARTS);

  return range(turns).flatMap((part) => {
    const cut = sample
      .map(({ user, items, turn }) => {
        const [kept, held] = [false, true].map((isHeld) =>
          items.filter((_, at) => ((at + turn) % PARTS === part) === isHeld),
        );
        return { user, kept, held };
      })
      .filter(({ held }) => held.length > 0);
    if (cut.length === 0) return [];
    const heldOf = new Array<Set<number> | undefined>(sample.at(-1)!.user + 1);
    for (const { user, held } of cut) heldOf[user] = new Set(held);
    return {
      heldBack: {
        users: Int32Array.from(cut, ({ user }) => user),
        kept: toLists(cut.map(({ kept }) => kept)),
        held: toLists(cut.map(({ held }) => held)),
      },
      isHeldBack: (user: number, item: number) => user < heldOf.length && heldOf[user]?.has(item) === true,
    };
  });
}

/** The sum of the users' NDCG when all get the most popular items that they lack. */
export function gainOfPopular({ users, kept, held }: HeldBack, counts: Uint32Array): number {
  const popular = range(counts.length).sort((a, b) => counts[b] - counts[a]);
  return sum(
    range(users.length).map((user) => {
      const [known, wanted] = [kept, held].map((lists) => new Set(membersOf(lists, user)));
      const list = popular.slice(0, LIST_LENGTH + known.size).filter((item) => !known.has(item));
      return sum(GAINS.filter((_, place) => wanted.has(list[place]))) / idealGain(wanted.size);
    }),
  );
}
