// When each pair was last rated. A grid's entries have no room for that, so it is looked up beside them.
import { historiesOf } from "../../data/histories.js";
import { checkIndexable, type Ratings } from "../../data/ratings.js";
import { range, sharedArray } from "../../runtime/arrays.js";

/** By the users' and items' order of first appearance. Plain data. */
export interface Timeline {
  readonly starts: Uint32Array;
  /** Each user's in ascending order. */
  readonly items: Int32Array;
  readonly times: Float64Array;
  /** The place of each in its user's history, which settles equal times. */
  readonly places: Int32Array;
}

export function timelineOf(ratings: Ratings): Timeline {
  checkIndexable(ratings.count, "a training by time");
  const starts = sharedArray(Uint32Array, ratings.users.ids.size + 1);
  const [items, places] = [sharedArray(Int32Array, ratings.count), sharedArray(Int32Array, ratings.count)];
  const times = sharedArray(Float64Array, ratings.count);
  let end = 0;
  for (const history of historiesOf(ratings)) {
    for (const place of range(history.items.length).sort((a, b) => history.items[a] - history.items[b])) {
      items[end] = history.items[place];
      times[end] = history.times[place];
      places[end++] = place;
    }
    starts[history.user + 1] = end;
  }
  return { starts, items, times, places };
}

/** Where the timeline has a pair that occurs. */
export function findPair({ starts, items }: Timeline, user: number, item: number): number {
  let [low, high] = [starts[user], starts[user + 1] - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (items[middle] < item) low = middle + 1;
    else high = middle;
  }
  return low;
}
