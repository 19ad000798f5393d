// The whole boundary to WebAssembly. Each function and structure is described where src/kernels defines it.
import { readFileSync } from "node:fs";

/** A byte offset into a heap. */
export type Address = number;

/** The 32-bit fields of a kernel's structure, in the order of its declaration. */
export type Struct = Record<string, "integer" | "float">;

export function bytesOfStruct(struct: Struct): number {
  return 4 * Object.keys(struct).length;
}

export const SGD_RULE = {
  users: "integer",
  items: "integer",
  stride: "integer",
  loss: "integer",
  valueScale: "float",
  slowRate: "float",
  fastRate: "float",
  fastWeight: "float",
  userL1: "float",
  itemL1: "float",
  userL2: "float",
  itemL2: "float",
  nonNegative: "integer",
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
  idShift: "integer",
  labelsAllowed: "integer",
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

// prettier-ignore
export interface Kernels {
  parseRatings(format: Address, text: Address, length: number, lines: Address, cursor: Address): void;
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
  sgdUpdate(rule: Address, entries: Address, count: number, totals: Address): void;
  bprUpdate(rule: Address, entries: Address, count: number, totals: Address, from: Address, key: bigint): void;
  biasedUpdate(rule: Address, entries: Address, count: number, totals: Address): void;
  fitNeighborSlice(neighborhood: Address, slice: number, weights: Address): void;
  drawNegative(from: Address, key: bigint): number;
  settleRows(rows: Address, stride: number, counts: Address, count: number, l1: number, l2: number): number;

  appendLinks(entries: Address, count: number, side: number, ends: Address, links: Address): void;
  solveRows(system: Address, first: number, count: number, scratch: Address, key: bigint): void;
  observedErrors(system: Address, first: number, count: number, unobservedTarget: number, sums: Address): void;
  squaredResiduals(system: Address, first: number, count: number, sums: Address): void;
  sumRows(rows: Address, count: number, size: number, sum: Address, outerProducts: Address): void;
  transformRows(rows: Address, count: number, size: number, matrix: Address, scratch: Address): void;

  scoreTile(queries: Address, quads: number, targets: Address, columns: number, k: number, scores: Address): void;
  nextAbove(scores: Address, from: number, count: number, threshold: number): number;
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
