// npm run bench -- [--libmf DIR]... [--rounds N] [--only PATTERN] [--data DIR]
import { cpus, tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { CASES } from "./cases.js";
import { dataIn } from "./data.js";
import { median, runnerIn } from "./measure.js";

const { values: flags } = parseArgs({
  options: {
    libmf: { type: "string", multiple: true, default: [] },
    rounds: { type: "string", default: "3" },
    only: { type: "string", default: "" },
    data: { type: "string", default: join(tmpdir(), "mf-train-bench") },
  },
});

const folder = resolve(flags.data);
const measure = runnerIn(folder);
const words = (parts) => parts.flatMap((part) => (part.startsWith("/") ? part : part.split(" ")));

const ours = {
  isOurs: true,
  run: (name, ...parts) =>
    measure([process.execPath, resolve(import.meta.dirname, `../../bin/${name}.js`), ...words(parts)]),
};
const builds = flags.libmf.map((build) => ({
  isOurs: false,
  name: basename(build),
  run: (name, ...parts) => measure([resolve(process.env.INIT_CWD ?? ".", build, name), ...words(parts)]),
}));

/** Runs the jobs in turn, round after round. Returns the results of each. */
async function alternate(jobs, rounds = Number(flags.rounds)) {
  const results = jobs.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, job] of jobs.entries()) results[index].push(await job());
  }
  return results;
}

/** Runs a job with our commands and with each build of LIBMF. */
async function againstLibmf(job) {
  const [mine, ...theirs] = await alternate([ours, ...builds].map((tool) => () => job(tool)));
  return { mine, theirs, names: builds.map(({ name }) => name) };
}

const seconds = (value) => (value < 1 ? `${Math.round(value * 1000)} ms` : `${value.toFixed(2)} s`);
const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);

/** Prints our median time beside that of the fastest peer. `note` describes one side's runs. */
function compare(work, { mine, theirs, names }, time = (run) => run.seconds, note = () => "") {
  work += mine.length === 1 ? " †" : "";
  const medianOf = (runs) => median(runs.map(time));
  const [peer] = theirs.toSorted((a, b) => medianOf(a) - medianOf(b));
  if (!peer) return row(work, seconds(medianOf(mine)), "", "", note(mine), "");
  const ratio = (medianOf(peer) / medianOf(mine)).toFixed(2);
  const ofBuild = (runs, index) => `${names[index]} ${seconds(medianOf(runs))}${note(runs) && `: ${note(runs)}`}`;
  const details = names ? theirs.map(ofBuild).join("; ") : note(peer);
  return row(work, seconds(medianOf(mine)), seconds(medianOf(peer)), ratio, note(mine), details);
}

console.log(
  `${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}, medians of ${flags.rounds} rounds († one round)\n`,
);
row("work", "ours", "peer", "peer ÷ ours", "ours: details", "peer: details");
row(...Array(6).fill("---"));
const bench = { data: dataIn(folder), ours, measure, alternate, againstLibmf, compare };
for (const [name, run] of Object.entries(CASES)) if (new RegExp(flags.only).test(name)) await run(bench);
