// Runs each entrant as one of the tuner's trials on the same holdout, and says which to ship.
import { HOLDOUT } from "../data/hold-out.js";
import type { Context } from "../data/reading.js";
import { periodOf, timesOf } from "../data/time/ages.js";
import { SIDES } from "../model/model.js";
import { sum } from "../runtime/arrays.js";
import type { Heap } from "../runtime/heap.js";
import { oneOf, option, SEED, type Values } from "../runtime/options.js";
import type { Pool } from "../runtime/pool.js";
import { freshSeed } from "../runtime/random.js";
import type { Fitted } from "../train/finish/index.js";
import type { Grid } from "../train/grid/grid.js";
import { methodOf } from "../train/methods/index.js";
import { MODEL_OPTIONS } from "../train/options.js";
import { type DataRequest, withDataset } from "../train/prepare/index.js";
import { timeRuleOf } from "../train/solvers/recency.js";
import { trainOn } from "../train/train.js";
import { trainTrial } from "../tune/trial.js";
import { type Entrant, entrantsOf, type Goal } from "./entrants.js";
import { marksOf } from "./marks.js";
import { samplesOf } from "./samples.js";
import { type Comparison, rank, type TrialOutcome } from "./standings.js";

export const COMPARE_DEFAULTS = { goal: "lists", holdout: "random" } as const;

export const COMPARE_OPTIONS = {
  goal: option("--goal <goal>", oneOf(["lists", "ratings"]), "lists, or ratings to predict"),
  holdout: option("--holdout <way>", HOLDOUT, "the fifth to test on: random, time (the latest), or last (each user's)"),
  minCount: MODEL_OPTIONS.minCount,
  seed: SEED,
};

export interface CompareRequest extends Pick<DataRequest, "source" | "trust" | "reading"> {
  readonly options: Values<typeof COMPARE_OPTIONS>;
  readonly onTrial?: (done: number, total: number) => void;
  /** Hears of the results before the winner is trained. */
  readonly onCompared?: (comparison: Comparison) => void;
  readonly trainsWinner?: boolean;
}

export function compare(
  request: CompareRequest,
  context: Context,
): Promise<{ comparison: Comparison; winner?: Fitted }> {
  const field = { ...COMPARE_DEFAULTS, seed: freshSeed(), ...request.options, hasTrust: request.trust !== undefined };
  const { goal, holdout } = field;
  // The data are read for the most demanding entrant.
  const entrants = entrantsOf(field);
  const { settings } = entrants.find((some) => methodOf(some.settings).needsTrust) ?? entrants.at(-1)!;
  return withDataset({ ...request, time: timeRuleOf({ holdout }) }, settings, context, async (dataset) => {
    const { ratings, heap } = dataset;
    const all = entrantsOf(field, ratings.stamps && periodOf(timesOf(ratings)));
    const grid = await dataset.folds(settings, holdout, request.trainsWinner);
    const results: TrialOutcome[] = [];
    for (const entrant of all) {
      request.onTrial?.(results.length, all.length);
      results.push(await run(entrant, goal, grid, context.pool, heap));
    }
    const comparison = rank(results, field, grid, ratings, context.notify);
    request.onCompared?.(comparison);
    if (!request.trainsWinner) return { comparison };
    const final = { settings: comparison.winner.settings, reading: request.reading };
    return { comparison, winner: await trainOn(dataset, final, context) };
  });
}

async function run(entrant: Entrant, goal: Goal, grid: Grid, pool: Pool, heap: Heap): Promise<TrialOutcome> {
  const start = performance.now();
  const { model, evaluation, data } = await trainTrial(grid, { settings: entrant.settings, fold: 0 }, pool, heap);
  return {
    entrant,
    seconds: (performance.now() - start) / 1000,
    bytes: sum(SIDES.map((side) => model[side].factors.byteLength)),
    marks: await marksOf(goal, model, evaluation),
    samples: await samplesOf(model, evaluation, data),
  };
}
