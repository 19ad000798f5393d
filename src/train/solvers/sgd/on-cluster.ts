// A pass on a cluster. The ratings are written to its folder once; the strips go from job to job in new files.
import { entryPieces } from "../../../data/ratings.js";
import { ENTRY_BYTES, ENTRY_WORDS } from "../../../data/store.js";
import { evenStretches, range, sum } from "../../../runtime/arrays.js";
import type { Cluster } from "../../../runtime/cluster/cluster.js";
import { cutParcel, type Parcel, partOf, type Script } from "../../../runtime/cluster/script.js";
import { TOTALS } from "../../../runtime/generated/kernels.js";
import { LIMITS } from "../../../runtime/limits.js";
import { type Grid, sizeOfCell, stretchesOf } from "../../grid/grid.js";
import { bytesOfStrip } from "./banks.js";
import { allocateBlockSpace, BlockUpdater, type Pass, type PassRunner, stripsOfStep, SUMS_OF_BLOCK } from "./blocks.js";
import { planRounds } from "./rounds.js";

/** Few enough to leave the cache to the rows, and enough to keep a script short. */
const ENTRIES_AT_A_TIME = 2 ** 15;

/** Returns a parcel for each block. */
function shipRatings(cluster: Cluster, grid: Grid): Parcel[] {
  const blocks = range(grid.bins ** 2);
  function* contents(): Generator<Int32Array> {
    const buffer = new Int32Array(ENTRIES_AT_A_TIME * ENTRY_WORDS);
    for (const { first, count } of blocks.flatMap((block) => stretchesOf(grid, block))) {
      yield* entryPieces(grid.store, first, count, buffer);
    }
  }
  return cutParcel(
    cluster.store(contents()),
    blocks.map((block) => sizeOfCell(grid, block) * ENTRY_BYTES),
  );
}

export function onCluster(cluster: Cluster, grid: Grid): PassRunner {
  const ratings = shipRatings(cluster, grid);

  /** Updates `strips` to where they will be once the script has run. */
  function writeJob(pass: Pass, steps: number[], strips: Parcel[]): { script: Script; steps: number[]; sums: Parcel } {
    const script = cluster.script();
    const space = allocateBlockSpace(script, ENTRIES_AT_A_TIME * ENTRY_BYTES);
    const totals = script.allocate(steps.length * TOTALS.bytes);
    const held = new Set(steps.flatMap((step) => stripsOfStep(pass, step)));
    const addressOf = new Map([...held].map((strip) => [strip, script.load(strips[strip])]));
    const updater = new BlockUpdater(script, pass, space);
    steps.forEach((step, at) => {
      const addresses = stripsOfStep(pass, step).map((strip) => addressOf.get(strip)!);
      const [use, block] = [
        updater.begin(step, addresses, totals + at * TOTALS.bytes),
        ratings[pass.schedule.blocks[step]],
      ];
      for (const { first, count } of evenStretches(
        block.bytes / ENTRY_BYTES,
        Math.ceil(block.bytes / ENTRY_BYTES / ENTRIES_AT_A_TIME),
      )) {
        use(script.load(partOf(block, first * ENTRY_BYTES, count * ENTRY_BYTES), space.entries), count);
      }
    });
    for (const [strip, address] of addressOf) strips[strip] = script.save(address, strips[strip].bytes);
    return { script, steps, sums: script.save(totals, steps.length * TOTALS.bytes) };
  }

  return (pass, sums) =>
    cluster.scoped(async (keepOnly) => {
      const strips = cluster.storeEach(pass.strips.map(bytesOfStrip));
      // A job's strips must fit in one memory.
      const fewestJobs = Math.ceil((2 * sum(strips.map(({ bytes }) => bytes))) / LIMITS.residentBytes);
      for (const round of planRounds(pass, Math.min(Math.max(await cluster.width(), fewestJobs), grid.bins))) {
        const jobs = round.map((steps) => writeJob(pass, steps, strips));
        await cluster.run(jobs.map(({ script }) => script));
        for (const job of jobs) {
          const own = new Float64Array(job.steps.length * SUMS_OF_BLOCK);
          cluster.fetch(job.sums, own);
          job.steps.forEach((step, at) =>
            sums.set(
              own.subarray(at * SUMS_OF_BLOCK, (at + 1) * SUMS_OF_BLOCK),
              pass.schedule.blocks[step] * SUMS_OF_BLOCK,
            ),
          );
        }
        keepOnly(strips);
      }
      pass.strips.forEach((strip, at) => cluster.fetch(strips[at], bytesOfStrip(strip)));
    });
}
