// A table that all parsing threads share, and that gives a short label a number: its tag. The host then resolves each
// tag once, instead of looking up every label. Equal tags mean equal labels; the reverse need not hold, and which tag
// a label gets depends on timing, so nothing but a cache may be built on them.
import { below, draw } from "./random";

/** Mirrored in data/batch.ts. Tags run from 1 to this; 0 is no tag. */
const SLOTS: u32 = 1 << 18;
const SLOT_BYTES: u32 = 48;
/** A slot holds the label, padded with zeros, and here its length. That is 0 in a free slot, and set last. */
const LENGTH: u32 = 44;
const BEING_WRITTEN = -1;
const MOST_PROBES: u32 = 4;

/** Sixteen bytes of a label from `offset` on, with zeros past its end. */
function bytesOf(label: usize, length: u32, offset: u32): v128 {
  const places = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return v128.and(v128.load(label + offset), i8x16.lt_s(places, i8x16.splat(<i8>(length - offset))));
}

/** The first slot to try for a label. */
export function homeOf(label: usize, length: u32): u32 {
  const mixed = i32x4.mul(
    i32x4.add(bytesOf(label, length, 16), i32x4.shl(bytesOf(label, length, 32), 5)),
    i32x4.splat(0x9e3779b1),
  );
  const folded = i32x4.add(bytesOf(label, length, 0), mixed);
  return below(draw(draw(i64x2.extract_lane(folded, 0), 0) ^ i64x2.extract_lane(folded, 1), 0), SLOTS - MOST_PROBES);
}

/** WebAssembly has no prefetch, but a load whose result is kept does as well. */
export function touch(cache: usize, home: u32): u32 {
  return load<u32>(cache + home * SLOT_BYTES) ^ load<u32>(cache + home * SLOT_BYTES, 64);
}

export function tagOf(cache: usize, home: u32, label: usize, length: u32): u32 {
  if (length > LENGTH) return 0;
  const first = bytesOf(label, length, 0);
  const second = bytesOf(label, length, 16);
  const third = i32x4.replace_lane(bytesOf(label, length, 32), 3, length);
  for (let index = home; index < home + MOST_PROBES; index++) {
    const slot = cache + index * SLOT_BYTES;
    const stored = atomic.load<u32>(slot + LENGTH);
    const differences = v128.or(v128.xor(v128.load(slot), first), v128.xor(v128.load(slot, 16), second));
    if (!v128.any_true(v128.or(differences, v128.xor(v128.load(slot, 32), third))) && stored == length)
      return index + 1;
    if (stored != 0 || atomic.cmpxchg<i32>(slot + LENGTH, 0, BEING_WRITTEN) != 0) continue;
    memory.copy(slot, label, length);
    atomic.store<u32>(slot + LENGTH, length);
    return index + 1;
  }
  return 0;
}
