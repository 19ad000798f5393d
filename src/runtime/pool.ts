import { createRequire } from "node:module";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Piscina } from "piscina";
import { range, sharedArray } from "./arrays.js";
import { messageOf, MfError } from "./errors.js";
import { adoptKernelModule, kernelModule } from "./kernels.js";
import { callTask, cancel, type Share, type Task, type TaskCall, type TaskOutcome } from "./task.js";
import { pack, unpack } from "./wide-arrays.js";

/** Workers take about a tenth of a second to start, so less work than this stays on the calling thread. */
const WORTH_WORKERS_NANOSECONDS = 150e6;

let lastTask: Promise<unknown> = Promise.resolve();

/** The entry point of each worker. It runs one task at a time, in the order of their arrival. */
export function serveTask(call: TaskCall): Promise<TaskOutcome<unknown>> {
  adoptKernelModule(process.getBuiltinModule("node:worker_threads").workerData as WebAssembly.Module);
  const run = (): Promise<TaskOutcome<unknown>> => callTask(call);
  return (lastTask = lastTask.then(run, run));
}

/** Runs tasks on worker threads, or on the calling thread while the job is small. Results never depend on which. */
export class Pool {
  private workers?: Piscina<TaskCall, TaskOutcome<unknown>>;
  private closing?: Promise<void>;
  private expectedNanoseconds = 0;

  constructor(
    readonly threads: number,
    readonly signal?: AbortSignal,
  ) {
    signal?.throwIfAborted();
    signal?.addEventListener("abort", this.onAbort);
  }

  private readonly onAbort = (): void => void this.close();

  /** Announces work to come, as a rough time on one thread. Call it before sizing anything by `lanes`. */
  expect(nanoseconds: number): void {
    this.expectedNanoseconds += nanoseconds;
    if (this.threads > 1 && this.expectedNanoseconds >= WORTH_WORKERS_NANOSECONDS) this.start();
  }

  /** From here on, all tasks run on workers. */
  start(): void {
    if (this.workers || this.closing) return;
    const piscina = createRequire(import.meta.url)("piscina") as { Piscina: typeof Piscina };
    this.workers = new piscina.Piscina({
      filename: import.meta.url,
      name: "serveTask",
      workerData: kernelModule(),
      minThreads: this.threads,
      maxThreads: this.threads,
      // With its next task at hand, a worker need not wait for the main thread to notice that it is free.
      concurrentTasksPerWorker: 2,
      // Flags such as --input-type belong to the caller's program, and would keep a worker from starting.
      execArgv: [],
      // Tasks keep their data in shared arrays, so a larger nursery would only hold garbage.
      resourceLimits: { maxYoungGenerationSizeMb: 3 },
    });
    // A worker that fails rejects its task; one that fails while idle is replaced.
    this.workers.on("error", () => {});
  }

  /** How many tasks run at once. */
  get lanes(): number {
    return this.workers ? this.threads : 1;
  }

  /** How many jobs of a `stream` are under way at once: enough that no worker waits for the consumer. */
  get slots(): number {
    return this.workers ? 2 * this.threads + 1 : 1;
  }

  /** For long work on the calling thread: lets it hear of a signal or an abort. */
  async breathe(): Promise<void> {
    await nextTurn();
    this.signal?.throwIfAborted();
  }

  async run<Job, Result>(task: Task<Job, Result>, job: Job): Promise<Result> {
    if (!this.workers) await this.breathe();
    this.signal?.throwIfAborted();
    if (this.closing) throw new MfError("the run has ended");
    if (!this.workers) return task.run(job);

    const call = { moduleUrl: task.moduleUrl, name: task.name, job: pack(job) };
    const outcome = await this.workers.run(call).catch((error) => {
      this.signal?.throwIfAborted();
      throw new MfError(`a worker thread failed: ${messageOf(error)}`);
    });
    this.signal?.throwIfAborted();
    if ("failure" in outcome) throw new MfError(outcome.failure.message, outcome.failure.hint);
    return unpack(outcome.result) as Result;
  }

  /** Runs a task on up to `lanes` threads at once, which `claim` the pieces 0 to count − 1 among them. */
  async share<Job>(task: Task<Job & Share, void>, job: Job, count: number, lanes = this.lanes): Promise<void> {
    const control = sharedArray(Int32Array, 2);
    try {
      await Promise.all(range(Math.min(lanes, count)).map((lane) => this.run(task, { ...job, lane, count, control })));
    } finally {
      // If one thread has failed, the others must not wait for its piece.
      cancel(control);
    }
  }

  /**
   * Runs a task on a stream of jobs, a few ahead of the consumer, and yields the results in order. `prepare` makes
   * each job in a numbered slot, which stays that job's own until the consumer asks for the next result.
   */
  async *stream<Input, Job, Result>(
    task: Task<Job, Result>,
    inputs: Iterable<Input> | AsyncIterable<Input>,
    prepare: (input: Input, slot: number) => Job,
  ): AsyncGenerator<{ job: Job; result: Result }> {
    const running: Promise<{ job: Job; result: Result; slot: number }>[] = [];
    const freeSlots: number[] = [];
    for await (const input of inputs) {
      const slot = freeSlots.pop() ?? running.length;
      const job = prepare(input, slot);
      const outcome = this.run(task, job).then((result) => ({ job, result, slot }));
      outcome.catch(() => {}); // A failure is raised in its turn, below.
      running.push(outcome);
      if (running.length < this.slots) continue;
      const oldest = await running.shift()!;
      yield oldest;
      freeSlots.push(oldest.slot);
    }
    for (const outcome of running) yield await outcome;
  }

  /** Ends the workers, also in mid-task. */
  close(): Promise<void> {
    this.signal?.removeEventListener("abort", this.onAbort);
    return (this.closing ??= this.workers?.destroy() ?? Promise.resolve());
  }
}
