import type { Holdout } from "../data/hold-out.js";
import { ENTRY_BYTES, readEntries } from "../data/store.js";
import { bytesOf } from "../runtime/arrays.js";
import type { Dataset } from "../train/prepare/index.js";

const ENTRIES_AT_A_TIME = 2 ** 16;

export async function sha256(parts: Iterable<string | Uint8Array>): Promise<string> {
  const hash = (await import("node:crypto")).createHash("sha256");
  for (const part of parts) hash.update(part);
  return hash.digest("hex");
}

/** A hash of all in the data that a trial depends on. Take it before a grid puts the ratings in another order. */
export function fingerprint({ ratings, users, items, trust }: Dataset, holdout?: Holdout): Promise<string> {
  function* contents(): Generator<string | Uint8Array> {
    yield JSON.stringify([
      ratings.count,
      ...[users, items].flatMap(({ numbering, rowOf }) => [numbering.rows, rowOf.length]),
    ]);
    const buffer = new Uint8Array(ENTRIES_AT_A_TIME * ENTRY_BYTES);
    for (const store of [ratings.store, ratings.stamps ?? []].flat()) {
      for (let first = 0; first < ratings.count; first += ENTRIES_AT_A_TIME) {
        const entries = buffer.subarray(0, Math.min(ENTRIES_AT_A_TIME, ratings.count - first) * ENTRY_BYTES);
        readEntries(store, first, entries);
        yield entries;
      }
    }
    yield holdout ?? "";
    yield* [users.rowOf, items.rowOf, ...(trust ? [trust.trusters, trust.trusted, trust.weights] : [])].map(bytesOf);
  }
  return sha256(contents());
}
