// Each user's ratings in the order of time.
import { range } from "../runtime/arrays.js";
import { type Ratings, visitRatings } from "./ratings.js";
import { stampsIn } from "./time/stamps.js";

/** Users are taken in shares, so that only a few bytes a rating are held at once. */
const MOST_SHARES = 16;
const LEAST_SHARE = 2 ** 21;

/** A user's distinct items, from the earliest to the latest. An item that recurs counts as of its last rating. */
export interface UserHistory {
  readonly user: number;
  readonly items: number[];
  /** NaN if none were read. The order is then that of the source, as it is among equal times. */
  readonly times: number[];
  /** For each of the user's ratings, its index in the source, and the place of its item in `items`. */
  readonly indices: Uint32Array;
  readonly places: Int32Array;
}

export function* historiesOf(ratings: Ratings): Generator<UserHistory> {
  const { counts, ids } = ratings.users;
  const limit = Math.max(LEAST_SHARE, ratings.count / MOST_SHARES);
  const placeOf = new Int32Array(ratings.items.ids.size).fill(-1);
  for (let first = 0, end = 0; first < ids.size; first = end) {
    const starts = [0];
    for (; end < ids.size && starts.at(-1)! < limit; end++) starts.push(starts.at(-1)! + (counts[end] ?? 0));
    const { indices, items, times } = gather(ratings, first, starts);
    for (let user = first; user < end; user++) {
      const [from, to] = [starts[user - first], starts[user - first + 1]];
      const latestFirst = range(to - from).sort((a, b) => times[from + b] - times[from + a] || b - a);
      const distinct = latestFirst.filter((at) => placeOf[items[from + at]] < 0 && (placeOf[items[from + at]] = 1));
      const own = distinct.reverse().map((at) => items[from + at]);
      own.forEach((item, place) => (placeOf[item] = place));
      const places = items.subarray(from, to).map((item) => placeOf[item]);
      for (const item of own) placeOf[item] = -1;
      yield {
        user,
        items: own,
        times: distinct.map((at) => times[from + at]),
        indices: indices.subarray(from, to),
        places,
      };
    }
  }
}

/** The ratings of the users from `first` on, each user's from their place in `starts`. */
function gather(
  ratings: Ratings,
  first: number,
  starts: number[],
): { indices: Uint32Array; items: Int32Array; times: Float64Array } {
  const [next, size] = [Uint32Array.from(starts.slice(0, -1)), starts.at(-1)!];
  const [indices, items, times] = [new Uint32Array(size), new Int32Array(size), new Float64Array(size)];
  const stamps = ratings.stamps && stampsIn(ratings.stamps, ratings.count);
  let index = -1;
  visitRatings(ratings, (user, item) => {
    index++;
    if (user < first || user - first >= next.length) return;
    const at = next[user - first]++;
    indices[at] = index;
    items[at] = item;
    times[at] = stamps ? stamps.timeAt(index) : NaN;
  });
  return { indices, items, times };
}
