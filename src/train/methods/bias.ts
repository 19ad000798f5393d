import { otherSide, SIDES } from "../../model/model.js";
import { BIASED_RULE } from "../../runtime/generated/kernels.js";
import type { Address } from "../../runtime/kernels.js";
import { NON_NEGATIVE, option } from "../../runtime/options.js";
import { twoDigits } from "../../runtime/wording.js";
import { handingOver, importRows, randomize, standardUnits, startKey } from "../solvers/factors.js";
import { priorsOf } from "../solvers/features/prior.js";
import type { Fit, Learner, Training } from "../solvers/learner.js";
import { foldInWithBiases } from "../solvers/rows/one-user.js";
import { SteppedRows } from "../solvers/sgd/biased-rows.js";
import { Passes } from "../solvers/sgd/passes.js";
import { around, type Method } from "./method.js";

/** The reach of the first pass for each unit of the learning rate, so that 0.1 is a good rate here too. */
const FIRST_REACH = 25;
const RESUMED_REACH = 10;

/** The rows need a few passes to follow their means, so refitting those after each would gain little. */
const PASSES_A_REFIT = 2;

const OPTIONS = { biasL2: option("--bias-l2 <x>", NON_NEGATIVE, "the L2 penalty of the biases") };

export type BiasedTraining<Own = object> = Training<{ biasL2: number } & Own>;

/** Where the penalty pulls each user's factors, laid out like the users' rows. */
export interface Anchors {
  readonly address: Address;
  readonly floats: Float32Array;
}

/** Moves the anchors after a pass, with steps of the given reach. Returns the penalty of its own parameters. */
export type Prior = (reach: number) => Promise<number> | number;

export type PriorMaker = (users: SteppedRows, anchors: Anchors) => Promise<Prior> | Prior;

/**
 * Mean + user bias + item bias + factors (Koren, Bell and Volinsky 2009). On standardised values, minimises
 * Σ (r − z)² + λ Σ ‖p − anchor‖² + λ Σ ‖q‖² + λ_b Σ bias², where anchors are zero unless a prior sets them. Each row
 * is penalised once, not once a rating, so rows with few ratings are held back the most. An unknown user is
 * predicted the mean plus the item's bias, and the reverse.
 */
export async function startBiased(training: BiasedTraining, makePrior?: PriorMaker): Promise<Learner> {
  const { data, settings, heap, start } = training;
  const { factors: k, iterations } = settings;
  const units = standardUnits(data);
  const { spread } = units;
  const [users, items] = SIDES.map((side, number) => {
    const rows = new SteppedRows(heap, data[side], k, settings.l2[number], settings.biasL2);
    const width = Math.sqrt(1 / k) / 2;
    randomize(heap, rows, k, startKey(settings.seed, side), -width, width);
    if (start) importRows(rows, side, units, start.model);
    return rows;
  });
  const address = makePrior ? heap.allocate(users.floats.byteLength) : 0;
  const anchors = makePrior && { address, floats: heap.floats(address, users.floats.length) };
  const passes = new Passes(training);
  const prior = await makePrior?.(users, anchors!);
  const sides = { users, items };
  const priors = priorsOf(training, sides);
  const [userAnchors, itemAnchors] = [priors.users?.means.byteOffset ?? address, priors.items?.means.byteOffset ?? 0];
  const rule = heap.struct(BIASED_RULE, {
    users: users.address,
    items: items.address,
    stride: users.stride * 4,
    userAnchors,
    itemAnchors,
    valueShift: data.mean,
    valueScale: 1 / spread,
  });
  let measured = { users: users.measure(), items: items.measure() };

  return {
    async iterate(iteration): Promise<Fit> {
      // Long steps find the structure, and short ones at the end leave little of SGD's noise.
      const left = (iterations - iteration) / iterations;
      const reach = settings.learningRate * (start ? RESUMED_REACH : FIRST_REACH) * left * left;
      users.setSteps(reach, measured.items.meanNorm);
      items.setSteps(reach, measured.users.meanNorm);
      const { loss } = await passes.run(iteration, { kernel: "biasedUpdate", rule });
      for (const side of SIDES) {
        if (priors[side] && iteration % PASSES_A_REFIT === 0) {
          sides[side].refit(priors[side], measured[otherSide(side)].meanNorm);
        }
      }
      const priorPenalty = (await prior?.(reach)) ?? 0;
      for (const side of start?.held ?? []) importRows(sides[side], side, units, start!.model);
      measured = { users: users.measure(userAnchors), items: items.measure(itemAnchors) };
      const objective = (loss + measured.users.penalty + measured.items.penalty + priorPenalty) * spread * spread;
      return { training: { value: Math.sqrt(loss / data.count) * spread }, objective };
    },
    ...handingOver(() => ({ ...sides, units })),
    priors,
    // A user who is folded in has no anchor, and so needs the room that the anchors would have given.
    derived() {
      if (start?.held.includes("users")) return { ...start.model.origin?.derived };
      return {
        factorPenalty: twoDigits(settings.l2[0] * spread * measured.users.unanchored),
        biasPenalty: settings.biasL2,
      };
    },
  };
}

export const bias: Method<typeof OPTIONS> = {
  summary: "predict ratings quickly, also with --disk",
  goal: "ratings",
  biased: true,
  uses: ["learningRate", "l2"],
  options: OPTIONS,
  defaults: { factors: 16, iterations: 30, l2: [14, 14], biasL2: 5 },
  takesFeatures: true,
  streams: true,
  storesMean: true,
  start: (training) => startBiased(training),
  onPartialData: "hold",
  foldIn: foldInWithBiases,
  // Only the product of the two L2 penalties matters, so one of them is enough to vary.
  grid: ({ l2 }) => ({ costpL2: around(l2[0], 0.25, 0.5, 1, 2, 4, 8) }),
  keepsOfSeed: "trace",
};
