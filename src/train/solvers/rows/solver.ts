// Runs the kernels of kernels/row-solver.ts over all the rows of one side.
import { roundUp, sharedArray, sum } from "../../../runtime/arrays.js";
import { GATHERED, ROW_SYSTEM } from "../../../runtime/generated/kernels.js";
import { type Heap, HeapView } from "../../../runtime/heap.js";
import type { Address } from "../../../runtime/kernels.js";
import type { Pool } from "../../../runtime/pool.js";
import { claim, defineTask, type Share, type Task } from "../../../runtime/task.js";
import { bytesOfMatrix, type DenseRows, writeMatrix } from "./dense-rows.js";
import type { Links } from "./links.js";

const ROWS_PER_PIECE = 64;

/** The equations (matrix + Σ weight × f fᵀ) x = vector + Σ target × f; see the kernel. */
export interface Equations {
  /** size × size, row by row. */
  readonly matrix: Float64Array;
  readonly vector: Float64Array;
  /** Floats in the heap, one for each row: what multiplies the matrix and the vector, and what is added to the diagonal. */
  readonly sharedScales?: Address;
  readonly ridges?: Address;
  readonly weight: { slope: number; base: number };
  readonly target: { slope: number; base: number };
  /** Floats in the heap that multiply the weights and targets of each row's links, or of each partner's. */
  readonly rowScales?: Address;
  readonly partnerScales?: Address;
  /** Added to the diagonal once for each of a row's links. */
  readonly ridgePerLink?: number;
  readonly biasAt?: number;
  readonly gradientSteps?: number;
  /** See the kernel. Only with a `noiseKey`. */
  readonly pulls?: Address;
  /** With a key, each row is a random draw. */
  readonly noiseKey?: bigint;
}

export function diagonalMatrix(diagonal: number[]): Float64Array {
  const matrix = new Float64Array(diagonal.length ** 2);
  diagonal.forEach((entry, at) => (matrix[at * (diagonal.length + 1)] = entry));
  return matrix;
}

interface RowsJob {
  readonly memory: WebAssembly.Memory;
  readonly system: Address;
  readonly rows: number;
  readonly scratch: Address[];
}

function* claimRows(job: RowsJob & Share): Generator<{ piece: number; first: number; count: number }> {
  for (const piece of claim(job)) {
    const first = piece * ROWS_PER_PIECE;
    yield { piece, first, count: Math.min(ROWS_PER_PIECE, job.rows - first) };
  }
}

const solvePieces = defineTask(import.meta.url, function solvePieces(job: RowsJob & Share & { key: bigint }) {
  const { kernels } = HeapView.of(job.memory);
  for (const { first, count } of claimRows(job)) {
    kernels.solveRows(job.system, first, count, job.scratch[job.lane], job.key);
  }
});

const sumErrors = defineTask(
  import.meta.url,
  function sumErrors(job: RowsJob & Share & { target: number; sums: Float64Array }) {
    const heap = HeapView.of(job.memory);
    const scratch = job.scratch[job.lane];
    for (const { piece, first, count } of claimRows(job)) {
      heap.kernels.observedErrors(job.system, first, count, job.target, scratch);
      job.sums.set(heap.doubles(scratch, 2), 2 * piece);
    }
  },
);

const sumResiduals = defineTask(import.meta.url, function sumResiduals(job: RowsJob & Share & { sums: Address }) {
  const { kernels } = HeapView.of(job.memory);
  for (const { first, count } of claimRows(job)) kernels.squaredResiduals(job.system, first, count, job.sums);
});

/** Where the parts of a system lie. */
type SystemPlaces = Links & Record<"system" | "matrix" | "vector" | "rows" | "partners", Address> & { size: number };

export function writeSystem(heap: Heap, places: SystemPlaces, equations: Equations): void {
  const { size } = places;
  writeMatrix(heap, places.matrix, equations.matrix, size);
  heap.floats(places.vector, size).set(equations.vector);
  heap.write(places.system, ROW_SYSTEM, {
    ...places,
    sharedScales: equations.sharedScales ?? 0,
    ridges: equations.ridges ?? 0,
    weightSlope: equations.weight.slope,
    weightBase: equations.weight.base,
    targetSlope: equations.target.slope,
    targetBase: equations.target.base,
    rowScales: equations.rowScales ?? 0,
    partnerScales: equations.partnerScales ?? 0,
    ridgePerLink: equations.ridgePerLink ?? 0,
    biasAt: equations.biasAt ?? -1,
    gradientSteps: equations.gradientSteps ?? 0,
    pulls: equations.pulls ?? 0,
    noisy: equations.noiseKey !== undefined,
  });
}

export function scratchBytesOf(size: number): number {
  return bytesOfMatrix(size) + (2 * GATHERED + 2) * roundUp(size, 4) * 4;
}

export class RowSolver {
  private readonly job: RowsJob;
  private readonly matrix: Address;
  private readonly vector: Address;
  private readonly pieces: number;

  constructor(
    private readonly heap: Heap,
    private readonly pool: Pool,
    private readonly rows: DenseRows,
    private readonly partners: DenseRows,
    private readonly links: Links,
  ) {
    const { size, stride } = rows;
    this.matrix = heap.allocate(bytesOfMatrix(size));
    this.vector = heap.allocate(stride * 4);
    this.pieces = Math.ceil(rows.count / ROWS_PER_PIECE);
    const scratch = heap.allocateLanes(pool.lanes, scratchBytesOf(size));
    this.job = {
      memory: heap.memory,
      system: heap.allocate(ROW_SYSTEM.bytes),
      rows: rows.count,
      scratch,
    };
  }

  async solve(equations: Equations): Promise<void> {
    const { heap, rows, job } = this;
    const places = { system: job.system, matrix: this.matrix, vector: this.vector, ...this.links };
    writeSystem(heap, { ...places, rows: rows.address, partners: this.partners.address, size: rows.size }, equations);
    await this.share(solvePieces, { key: equations.noiseKey ?? 0n });
  }

  /** Over all links, after a `solve`: Σ value × (1 − z)² and Σ (target − z)². */
  async observedErrors(target: number): Promise<{ asObserved: number; asUnobserved: number }> {
    const sums = sharedArray(Float64Array, 2 * this.pieces);
    await this.share(sumErrors, { target, sums });
    const [asObserved, asUnobserved] = [0, 1].map((field) => sum(sums.filter((_, at) => at % 2 === field)));
    return { asObserved, asUnobserved };
  }

  /** After a `solve` with biases and weights of 1: writes a float for each row, the Σ (target − z)² of its links. */
  squaredResiduals(sums: Address): Promise<void> {
    return this.share(sumResiduals, { sums });
  }

  private share<Extra>(task: Task<RowsJob & Extra & Share, void>, extra: Extra): Promise<void> {
    return this.pool.share(task, { ...this.job, ...extra }, this.pieces, this.job.scratch.length);
  }
}
