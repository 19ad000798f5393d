// The whole boundary to WebAssembly. Each function and structure is described where src/kernels defines it.
import { readFileSync } from "node:fs";
import { sum } from "./arrays.js";

/** A byte offset into a heap. */
export type Address = number;

/** The fields of a kernel's structure, in the order of its declaration. */
export type Struct = Record<string, "integer" | "float" | "vector">;

export type Fields<S extends Struct> = {
  [Name in keyof S]: S[Name] extends "vector" ? readonly number[] : number | boolean;
};

export function bytesOfStruct(struct: Struct): number {
  return sum(Object.values(struct).map((kind) => (kind === "vector" ? 16 : 4)));
}

export const SGD_RULE = {
  rates: "vector",
  meanWeights: "vector",
  l1: "vector",
  l2: "vector",
  floors: "vector",
  negligible: "vector",
  ones: "vector",
  users: "integer",
  items: "integer",
  stride: "integer",
  loss: "integer",
  valueScale: "float",
} as const satisfies Struct;

export const BIASED_RULE = {
  users: "integer",
  items: "integer",
  stride: "integer",
  anchors: "integer",
  valueShift: "float",
  valueScale: "float",
} as const satisfies Struct;

export const NEIGHBORHOOD = {
  users: "integer",
  factors: "integer",
  anchors: "integer",
  stride: "integer",
  starts: "integer",
  ends: "integer",
  links: "integer",
  steps: "integer",
} as const satisfies Struct;

export const NEGATIVES = {
  firstStart: "integer",
  firstCount: "integer",
  secondStart: "integer",
  secondCount: "integer",
  drawn: "integer",
} as const satisfies Struct;

export const GRID_SHAPE = {
  userRows: "integer",
  itemRows: "integer",
  userStrip: "integer",
  itemStrip: "integer",
  bins: "integer",
  folds: "integer",
} as const satisfies Struct;

export const LINE_FORMAT = {
  separator: "integer",
  decimalMark: "integer",
  userColumn: "integer",
  itemColumn: "integer",
  valueColumn: "integer",
  absentValue: "float",
  fewestFields: "integer",
  mostFields: "integer",
  lowestId: "integer",
  userIds: "integer",
  itemIds: "integer",
  idShift: "integer",
  labelsAllowed: "integer",
  headerStart: "integer",
  headerLength: "integer",
  lowestValue: "float",
  signsOnly: "integer",
} as const satisfies Struct;

export const ROW_SYSTEM = {
  rows: "integer",
  partners: "integer",
  size: "integer",
  starts: "integer",
  ends: "integer",
  links: "integer",
  matrix: "integer",
  vector: "integer",
  weightSlope: "float",
  weightBase: "float",
  targetSlope: "float",
  targetBase: "float",
  rowScales: "integer",
  partnerScales: "integer",
  ridgePerLink: "float",
  biasAt: "integer",
  gradientSteps: "integer",
  noisy: "integer",
} as const satisfies Struct;

type LossKernel = "Squared" | "Absolute" | "Kl" | "Logistic" | "SquaredHinge" | "Hinge";

export type UpdateKernel = `sgd${LossKernel}` | `sgdSquared${8 | 12 | 16 | 20 | 24 | 28 | 32}` | "biasedUpdate";

/** The size of the kernels' Totals, rounded up to a cache line so that two blocks' totals never share one. */
export const TOTALS_BYTES = 64;

/** By LIBMF's number of the loss. */
export const SGD_KERNELS: Record<number, UpdateKernel> = {
  0: "sgdSquared",
  1: "sgdAbsolute",
  2: "sgdKl",
  5: "sgdLogistic",
  6: "sgdSquaredHinge",
  7: "sgdHinge",
};

type Update = (rule: Address, entries: Address, count: number, totals: Address) => void;

// prettier-ignore
export interface Kernels extends Record<UpdateKernel, Update> {
  parseRatings(format: Address, text: Address, length: number, lines: Address, cursor: Address): void;
  tagLabels(cache: Address, text: Address, lines: Address, count: number): void;
  parseModelRows(text: Address, end: Address, k: number, rows: Address, stop: Address): number;
  formatMatrix(text: Address, values: Address, rows: number, k: number, separator: number): Address;
  formatModelRows(
    text: Address, letter: number, first: number, states: Address, values: Address, rows: number, k: number,
  ): Address;

  groupByCell(
    shape: Address, foldKey: bigint, source: Address, target: Address, count: number, keys: Address, ends: Address,
  ): void;
  sortByRow(
    source: Address, target: Address, count: number, side: number, first: number, rows: number, keys: Address,
    ends: Address,
  ): void;
  countRepeats(sorted: Address, count: number, side: number, first: number, rows: number, scratch: Address): number;
  weave(sorted: Address, target: Address, count: number): void;
  sumValues(entries: Address, count: number, sums: Address): void;

  fillUniform(row: Address, k: number, key: bigint, owner: number, low: number, range: number): void;
  prefetchRows(rows: Address, stride: number, side: number, entries: Address, count: number): void;
  bprUpdate(rule: Address, entries: Address, count: number, totals: Address, from: Address, key: bigint): void;
  measureRows(rows: Address, stride: number, count: number, anchors: Address): void;
  fitNeighborSlice(neighborhood: Address, slice: number, weights: Address): void;
  drawNegative(from: Address, key: bigint, ahead: number): number;
  settleRows(rows: Address, stride: number, counts: Address, count: number, l1: number, l2: number): number;

  appendLinks(entries: Address, count: number, side: number, ends: Address, links: Address): void;
  solveRows(system: Address, first: number, count: number, scratch: Address, key: bigint): void;
  observedErrors(system: Address, first: number, count: number, unobservedTarget: number, sums: Address): void;
  squaredResiduals(system: Address, first: number, count: number, sums: Address): void;
  sumRows(rows: Address, count: number, size: number, sum: Address, outerProducts: Address): void;
  transformRows(rows: Address, count: number, size: number, matrix: Address, scratch: Address): void;

  dotPairs(users: Address, items: Address, k: number, pairs: Address, count: number, dots: Address): void;
  scoreTile(queries: Address, quads: number, targets: Address, columns: number, k: number, scores: Address): void;
  selectBest(scores: Address, count: number, top: number, best: Address): number;
  countAtLeast(scores: Address, count: number, threshold: number): number;
}

let compiled: WebAssembly.Module | undefined;

export function kernelModule(): WebAssembly.Module {
  return (compiled ??= new WebAssembly.Module(readFileSync(new URL("../kernels.wasm", import.meta.url))));
}

/** Lets a worker share the main thread's machine code instead of compiling its own. */
export function adoptKernelModule(module: WebAssembly.Module): void {
  compiled = module;
}

export function instantiateKernels(memory: WebAssembly.Memory): Kernels {
  return new WebAssembly.Instance(kernelModule(), { env: { memory } }).exports as unknown as Kernels;
}
