// Runs whole commands, and takes their time and peak memory.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";

export const median = (values) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

/** Returns a function that runs a command under GNU time. Each line of output comes with the second it arrived. */
export function runnerIn(folder) {
  const report = join(folder, "time.txt");
  return async (command) => {
    const start = performance.now();
    const elapsed = () => (performance.now() - start) / 1000;
    const child = spawn("/usr/bin/time", ["-f", "%M", "-o", report, ...command], { cwd: folder });
    const lines = [];
    let errors = "";
    createInterface(child.stdout).on("line", (text) => lines.push({ text, at: elapsed() }));
    child.stderr.on("data", (data) => (errors += data));
    const status = await new Promise((resolve, reject) => child.on("close", resolve).on("error", reject));
    if (status !== 0) throw new Error(`${command.join(" ")} failed: ${errors}`);
    return { seconds: elapsed(), megabytes: (Number(readFileSync(report, "utf8")) * 1024) / 1e6, lines };
  };
}

/** The rows of a training table, or our JSON lines, as the objective of each iteration and when it was printed. */
export function iterationsOf({ lines }) {
  return lines.flatMap(({ text, at }) => {
    if (text.includes('"event":"iteration"')) return { at, objective: JSON.parse(text).obj };
    return /^ *\d+ /.test(text) ? { at, objective: Number(text.split(/ +/).at(-1)) } : [];
  });
}

/** The median time between two rows, which leaves out the first iteration and its lighter work. */
export function iterationSeconds(run) {
  const times = iterationsOf(run).map(({ at }) => at);
  return median(times.slice(1).map((at, index) => at - times[index]));
}

/** Our seconds by phase, from --json. */
export function phasesOf({ lines }) {
  return JSON.parse(lines.at(-1).text).seconds;
}
