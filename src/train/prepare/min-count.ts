import { type Ratings, visitRatings } from "../../data/ratings.js";
import { type Rename, rewriteRatings } from "../../data/rewrite.js";
import type { Store } from "../../data/store.js";
import { type SideName, SIDES } from "../../model/model.js";
import { MfError, type Notify } from "../../runtime/errors.js";
import { counted } from "../../runtime/wording.js";

/**
 * Leaving out an item can take a user below the count, and the reverse, so this repeats until all who remain reach it.
 */
export function withMinCount(ratings: Ratings, least: number, newStore: () => Store, notify: Notify): Ratings {
  let counts = { users: ratings.users.counts, items: ratings.items.counts };
  let remaining = ratings.count;
  const isShort = (count: number): boolean => count > 0 && count < least;
  while (SIDES.some((side) => counts[side].some(isShort))) {
    const { users, items } = counts;
    const next = { users: new Uint32Array(users.length), items: new Uint32Array(items.length) };
    remaining = 0;
    visitRatings(ratings, (user, item) => {
      if (users[user] < least || items[item] < least) return;
      next.users[user]++;
      next.items[item]++;
      remaining++;
    });
    counts = next;
  }
  if (remaining === ratings.count) return ratings;
  if (remaining === 0) throw new MfError(`${ratings.name}: --min-count ${least} leaves no ratings`);

  const keep =
    (side: SideName): Rename =>
    (index) =>
      counts[side][index] > 0 ? ratings[side].ids.at(index) : undefined;
  const kept = rewriteRatings(ratings, { users: keep("users"), items: keep("items") }, newStore());
  const [users, items] = SIDES.map((side) => counted(ratings[side].ids.size - kept[side].ids.size, side.slice(0, -1)));
  notify(
    `${ratings.name}: --min-count leaves out ${users}, ${items} and ${counted(ratings.count - remaining, "rating")}`,
  );
  return kept;
}
