// Puts trials on a BullMQ queue, and collects their results.
import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Queue } from "bullmq";
import type { Source } from "../../data/source.js";
import { attempt, messageOf, MfError, UsageError } from "../../runtime/errors.js";
import { isStandardInput } from "../../runtime/input.js";
import { isObject } from "../../runtime/json.js";
import { sha256 } from "../fingerprint.js";
import type { TrialResult, TrialRunner } from "../trial.js";
import { connect, type Connection, QUEUE_NAME, within } from "./connection.js";
import { isInPlainFiles, type SharedData, toJob } from "./job.js";
import { countThreads } from "./presence.js";

const POLL_MILLISECONDS = 50;
/**
 * Enough that no worker runs dry between two polls, and few enough that a coordinator that dies leaves little behind.
 */
const JOBS_PER_THREAD = 4;
const FEWEST_JOBS = 8;
/** So that a coordinator that is started again finds the trials that were done for it. */
const KEPT = { age: 24 * 60 * 60 };

export async function sharedPath(source: Source): Promise<string> {
  if (typeof source === "string" && !isStandardInput(source)) {
    if (await isInPlainFiles(source)) return attempt(() => realpathSync(source)) ?? resolve(source);
  }
  throw new UsageError("--queue needs the data in files that the workers can read under the same path");
}

export class Coordinator {
  private readonly queue: Queue;
  /** The jobs that this coordinator has seen unfinished. */
  private readonly seen = new Set<string>();

  private constructor(
    private readonly connection: Connection,
    private readonly waitSeconds: number,
    private readonly signal?: AbortSignal,
  ) {
    this.queue = new connection.bullmq.Queue(QUEUE_NAME, { connection: connection.redis });
    // A lost connection shows as a poll that takes too long.
    this.queue.on("error", () => {});
  }

  static async open(url: string, waitSeconds: number, signal?: AbortSignal): Promise<Coordinator> {
    return new Coordinator(await connect(url), waitSeconds, signal);
  }

  /** Polls instead of listening, so that no result is missed and no job lost when Redis goes away and comes back. */
  runner(data: SharedData): TrialRunner {
    return async (trials, onResult) => {
      const open = new Map(trials.map((trial, index) => [index, toJob(data, trial)]));
      for (let lastStaffed = Date.now(); open.size > 0; await sleep(POLL_MILLISECONDS)) {
        this.signal?.throwIfAborted();
        const threads = await this.ask(countThreads(this.connection.redis));
        const window = [...open].slice(0, Math.max(JOBS_PER_THREAD * threads, FEWEST_JOBS));
        const results = await this.ask(Promise.all(window.map(([, job]) => this.resultOf(job))));
        for (const [place, [index]] of window.entries()) {
          if (results[place] === undefined) continue;
          open.delete(index);
          onResult(index, results[place]);
        }

        if (threads > 0 || results.some((result) => result !== undefined)) lastStaffed = Date.now();
        if (Date.now() - lastStaffed < this.waitSeconds * 1000) continue;
        throw new MfError(
          `no worker has shown up on ${this.connection.name} for ${this.waitSeconds} s`,
          "Start mf-worker with the same URL and database number, or allow more time with --wait.",
        );
      }
    };
  }

  /** Undefined while the job is open. A job's id is its hash, so the same trial is never queued twice. */
  private async resultOf(data: object): Promise<TrialResult | undefined> {
    const jobId = await sha256([JSON.stringify(data)]);
    const job = await this.queue.getJob(jobId);
    if (!job) await this.queue.add("trial", data, { jobId, removeOnComplete: KEPT, removeOnFail: KEPT });
    if (!job?.finishedOn) {
      this.seen.add(jobId);
      return undefined;
    }

    const { value } = isObject(job.returnvalue) ? job.returnvalue : { value: undefined };
    if (value === null || typeof value === "number") return value;
    await job.remove();
    // A failure that an earlier coordinator left behind says nothing of today's workers.
    if (!this.seen.has(jobId)) return undefined;
    throw new MfError(`a trial failed: ${job.failedReason}`, "Mend or stop that worker, and start the search again.");
  }

  private ask<T>(question: Promise<T>): Promise<T> {
    const { name } = this.connection;
    const late = (): MfError => new MfError(`${name} has not answered for ${this.waitSeconds} s`);
    return within(this.waitSeconds, question, late).catch((error: unknown) => {
      throw error instanceof MfError ? error : new MfError(`${name} has failed: ${messageOf(error)}`);
    });
  }

  close(): void {
    this.connection.redis.disconnect();
  }
}
