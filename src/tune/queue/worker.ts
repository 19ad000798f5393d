// Serves trials from a BullMQ queue.
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { HOLDOUT } from "../../data/hold-out.js";
import type { Context } from "../../data/reading.js";
import { messageOf, MfError } from "../../runtime/errors.js";
import type { Grid } from "../../train/grid/grid.js";
import { withDataset } from "../../train/prepare/index.js";
import { type Settings, trainingValues } from "../../train/settings.js";
import { timeRuleOf } from "../../train/solvers/recency.js";
import { fingerprint } from "../fingerprint.js";
import { runInPool } from "../local-runner.js";
import type { Trial, TrialResult } from "../trial.js";
import { connect, QUEUE_NAME } from "./connection.js";
import { fromJob, isInPlainFiles, type SharedData } from "./job.js";
import { Presence } from "./presence.js";

/** A worker renews its claim on a trial every few seconds. If it dies, another takes over after this long. */
const CLAIM_MILLISECONDS = 8000;
/** A trial that has outlasted this many workers is likely what killed them. */
const MOST_TAKEOVERS = 3;
/** Two, so that a search which follows or overlaps another does not make the worker read at every turn. */
const GRIDS_KEPT = 2;

class GridCache {
  private readonly grids = new Map<string, Promise<Grid>>();

  constructor(private readonly context: Context) {}

  get(data: SharedData, settings: Settings): Promise<Grid> {
    const { seed, bins, method, loss, minCount } = settings;
    const key = JSON.stringify([data, seed, bins, method, loss, minCount, trainingValues(settings)]);
    const grid = this.grids.get(key) ?? this.load(data, settings);
    this.grids.delete(key);
    this.grids.set(key, grid);
    if (this.grids.size > GRIDS_KEPT) this.grids.delete([...this.grids.keys()][0]);
    grid.catch(() => this.grids.delete(key));
    return grid;
  }

  private async load({ path, trust, reading, hash, folds }: SharedData, settings: Settings): Promise<Grid> {
    const { context } = this;
    for (const file of trust ? [path, trust] : [path]) {
      if (!(await isInPlainFiles(file))) throw new MfError(`${file} is not a plain file`);
    }
    const holdout = HOLDOUT.read(folds);
    const grid = await withDataset(
      { source: path, trust, reading, time: timeRuleOf({ holdout }) },
      settings,
      context,
      async (dataset) => ((await fingerprint(dataset, holdout)) === hash ? dataset.folds(settings, folds) : undefined),
    ).catch((error: unknown) => {
      // The reader's messages quote the file, and whoever sent the job may have no right to read it.
      context.notify(messageOf(error));
      throw new MfError(`it cannot read ${path} as ratings; its log says why`);
    });
    if (!grid) throw new MfError(`its ${path} holds other data than the coordinator's`);
    context.notify(`loaded ${path}`);
    return grid;
  }
}

/** Runs a trial on each thread of the pool, until Redis has been away for `waitSeconds`. */
export async function serveTrials(
  url: string,
  waitSeconds: number,
  context: Context,
  onTrial: (trial: Trial, value: TrialResult) => void,
): Promise<never> {
  const { pool, notify } = context;
  const { bullmq, redis, name } = await connect(url);
  // Trials never run on this thread, which must stay free to renew its claims.
  pool.start();
  const grids = new GridCache(context);

  async function serve({ data: job }: { data: unknown }): Promise<{ value: TrialResult }> {
    try {
      const { data, trial } = fromJob(job);
      const value = await runInPool(await grids.get(data, trial.settings), trial, pool);
      onTrial(trial, value);
      return { value };
    } catch (error) {
      notify(`refused a trial: ${messageOf(error)}`);
      throw new MfError(`the worker on ${hostname()} says: ${messageOf(error)}`);
    }
  }

  const timing = {
    lockDuration: CLAIM_MILLISECONDS,
    stalledInterval: CLAIM_MILLISECONDS / 4,
    maxStalledCount: MOST_TAKEOVERS,
  };
  const worker = new bullmq.Worker(QUEUE_NAME, serve, { connection: redis, concurrency: pool.threads, ...timing });
  worker.on("error", () => {});
  await worker.waitUntilReady();
  notify(`serving trials from ${name}`);

  const presence = new Presence(redis, pool.threads);
  for (let lastAnswer = Date.now(); Date.now() - lastAnswer < waitSeconds * 1000; await sleep(250)) {
    presence.announce().then(
      () => (lastAnswer = Date.now()),
      () => {},
    );
  }
  throw new MfError(`${name} has not answered for ${waitSeconds} s`);
}
