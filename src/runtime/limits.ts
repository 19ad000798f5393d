/** What a run may ask for. docs/limits.md gives the reason for each. */
export const LIMITS = {
  lineBytes: 2 ** 20,
  factors: 4096,
  bins: 1024,
  folds: 1000,
  gridCells: 2 ** 22,
  threads: 1024,
  ratings: 2 ** 32 - 1,
  /** Rows on one side of a model; LIBMF counts them in a signed 32-bit integer. */
  rows: 2 ** 31 - 1,
  distinctIds: 2 ** 28,
  labelBytes: 2 ** 31 - 1,
  /** One WebAssembly memory. A model's factors are held to the same size. */
  heapBytes: 2 ** 32 - 2 ** 16,
} as const;
