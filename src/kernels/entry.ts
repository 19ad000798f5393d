/** One rating, with its user and item as row numbers. */
@unmanaged
export class Entry {
  user!: u32;
  item!: u32;
  value!: f32;
}

export const ENTRY_BYTES: usize = 12;

export function entryAt(entries: usize, index: u32): Entry {
  return changetype<Entry>(entries + <usize>index * ENTRY_BYTES);
}

/** An entry's user (side 0) or item (side 1). */
export function rowOf(entry: Entry, side: u32): u32 {
  return load<u32>(changetype<usize>(entry) + <usize>side * 4);
}

export function copyEntry(target: Entry, source: Entry): void {
  store<u64>(changetype<usize>(target), load<u64>(changetype<usize>(source)));
  target.value = source.value;
}

export function swapEntries(a: Entry, b: Entry): void {
  const rows = load<u64>(changetype<usize>(a));
  const value = a.value;
  copyEntry(a, b);
  store<u64>(changetype<usize>(b), rows);
  b.value = value;
}
