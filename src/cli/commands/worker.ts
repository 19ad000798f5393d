import { stepService } from "../../runtime/cluster/service.js";
import { type Kind, option, PATH, THREADS } from "../../runtime/options.js";
import { AllowedFolders } from "../../runtime/queue/allowed.js";
import { DEFAULT_WAIT_SECONDS, WAIT } from "../../runtime/queue/connection.js";
import { serve } from "../../runtime/queue/serve.js";
import { trialService } from "../../tune/queue/worker.js";
import { trainingFlags } from "../command-line.js";
import { defineCommand, QUIET } from "../command.js";
import { fixed } from "../tables.js";

const FOLDER: Kind<string[]> = {
  expected: "a folder",
  read: (value) => (PATH.read(value) ? [value as string] : undefined),
};

export default defineCommand({
  name: "mf-worker",
  summary: "Serve mf-tune --queue and mf-train --queue, with a job on each thread, until stopped.",
  operands: { "<url>": "the queue, as in redis://HOST:PORT; a password can also come from MF_REDIS_PASSWORD" },
  options: {
    allow: {
      ...option("--allow <folder>", FOLDER, "read and write only under this; needed for mf-train; may be repeated"),
      addsUp: true,
    },
    threads: THREADS,
    wait: { ...WAIT, help: "how long Redis may be away before the worker gives up" },
    quiet: QUIET,
  },
  defaults: { wait: DEFAULT_WAIT_SECONDS },
  notes: `Examples:
  mf-worker --allow /shared redis://queue.internal:6379
  mf-tune --queue redis://queue.internal:6379 /shared/ratings.csv
  mf-train --queue redis://queue.internal:6379 --work-dir /shared/work --method als clicks.csv`,

  files: () => ({ inputs: [], outputs: [] }),

  run([url], { allow, wait = DEFAULT_WAIT_SECONDS }, context) {
    const allowed = allow && new AllowedFolders(allow);
    const trials = trialService(context, allowed, ({ settings, fold }, value) => {
      const flags = trainingFlags(settings).join(" ");
      context.notify(`${flags}, fold ${fold}: ${value === null ? "diverged" : fixed(value)}`);
    });
    return serve(url, wait, allowed ? [trials, stepService(context.pool, allowed)] : [trials], context);
  },
});
