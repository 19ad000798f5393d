import { THREADS } from "../../runtime/options.js";
import { DEFAULT_WAIT_SECONDS, WAIT } from "../../tune/queue/connection.js";
import { serveTrials } from "../../tune/queue/worker.js";
import { trainingFlags } from "../command-line.js";
import { defineCommand, QUIET } from "../command.js";
import { fixed } from "../tables.js";

export default defineCommand({
  name: "mf-worker",
  summary: "Serve the trials of mf-tune --queue, one on each thread, until stopped.",
  operands: { "<url>": "the queue, as in redis://HOST:PORT; a password can also come from MF_REDIS_PASSWORD" },
  options: {
    threads: THREADS,
    wait: { ...WAIT, help: "how long Redis may be away before the worker gives up" },
    quiet: QUIET,
  },
  defaults: { wait: DEFAULT_WAIT_SECONDS },
  notes: `Examples:
  mf-worker redis://queue.internal:6379
  mf-tune --queue redis://queue.internal:6379 /shared/ratings.csv`,

  files: () => ({ inputs: [], outputs: [] }),

  run: ([url], { wait = DEFAULT_WAIT_SECONDS }, context) =>
    serveTrials(url, wait, context, ({ settings, fold }, value) => {
      const flags = trainingFlags(settings).join(" ");
      context.notify(`${flags}, fold ${fold}: ${value === null ? "diverged" : fixed(value)}`);
    }),
});
