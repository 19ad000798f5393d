// Takes jobs from BullMQ queues.
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, MfError, type Notify } from "../errors.js";
import type { Pool } from "../pool.js";
import { connect } from "./connection.js";
import { checkVersion, type JobKind } from "./kind.js";
import { Presence } from "./presence.js";

const CLAIM_MILLISECONDS = 8000;

const TIMING = {
  /** A worker renews its claim on a job every few seconds. If it dies, another takes over after this long. */
  lockDuration: CLAIM_MILLISECONDS,
  stalledInterval: CLAIM_MILLISECONDS / 4,
  /** A job that has outlasted this many workers is likely what killed them. */
  maxStalledCount: 3,
};

export interface Service {
  readonly kind: JobKind<unknown>;
  /** It must check the job, and leave the work to the pool: this thread has claims to renew. */
  run(job: Record<string, unknown>): Promise<unknown>;
}

/** Runs a job on each thread of the pool, until Redis has been away for `waitSeconds`. */
export async function serve(
  url: string,
  waitSeconds: number,
  services: Service[],
  { pool, notify }: { pool: Pool; notify: Notify },
): Promise<never> {
  const { bullmq, redis, name } = await connect(url);
  pool.excuseCaller();
  pool.start();
  for (const service of services) {
    const { queue, noun } = service.kind;
    const take = async ({ data }: { data: unknown }): Promise<{ value: unknown }> => {
      try {
        return { value: await service.run(checkVersion(data, noun)) };
      } catch (error) {
        notify(`refused a ${noun}: ${messageOf(error)}`);
        throw new MfError(`the worker on ${hostname()} says: ${messageOf(error)}`);
      }
    };
    const worker = new bullmq.Worker(queue, take, { connection: redis, concurrency: pool.threads, ...TIMING });
    worker.on("error", () => {});
    await worker.waitUntilReady();
    notify(`serving ${noun}s from ${name}`);
  }

  const presence = new Presence(redis, pool.threads);
  let lastAnswer = Date.now();
  while (Date.now() - lastAnswer < waitSeconds * 1000) {
    Promise.all(services.map(({ kind }) => presence.announce(kind.queue))).then(
      () => (lastAnswer = Date.now()),
      () => {},
    );
    await sleep(250);
  }
  throw new MfError(`${name} has not answered for ${waitSeconds} s`);
}
