// WebAssembly has no prefetch, but a load whose result is kept does as well.
import { entryAt, rowOf } from "./entry";

const CACHE_LINE: usize = 64;

/** Reads the rows that some entries name on one side, so that their cache misses overlap. The result means nothing. */
export function prefetchRows(rows: usize, stride: usize, side: u32, entries: usize, count: u32): u32 {
  let touched: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    let at = rows + rowOf(entryAt(entries, index), side) * stride;
    const last = at + stride - 4;
    do touched ^= load<u32>(at);
    while ((at += CACHE_LINE) < last);
    touched ^= load<u32>(last);
  }
  return touched;
}
