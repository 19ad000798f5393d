import { type Model, SIDES } from "../../model/model.js";
import { type Address, BIASED_RULE } from "../../runtime/kernels.js";
import { twoDigits } from "../../runtime/wording.js";
import { exportBiased, importBiased, randomize, standardUnits, startKey } from "../factors.js";
import type { Fit, Learner, Training } from "../learner.js";
import { SteppedRows } from "../sgd/biased-rows.js";
import { Passes } from "../sgd/passes.js";

/** The reach of the first pass for each unit of the learning rate, so that 0.1 is a good rate here too. */
const FIRST_REACH = 25;
const RESUMED_REACH = 10;

/** Where the penalty pulls each user's factors, laid out like the users' rows. */
export interface Anchors {
  readonly address: Address;
  readonly floats: Float32Array;
}

/** Moves the anchors after a pass, with steps of the given reach. Returns the penalty of its own parameters. */
export type Prior = (reach: number) => Promise<number> | number;

export type PriorMaker = (training: Training, users: SteppedRows, anchors: Anchors) => Promise<Prior> | Prior;

/**
 * Mean + user bias + item bias + factors (Koren, Bell and Volinsky 2009). On standardised values, minimises
 * Σ (r − z)² + λ Σ ‖p − anchor‖² + λ Σ ‖q‖² + λ_b Σ bias², where anchors are zero unless a prior sets them. Each row
 * is penalised once, not once a rating, so rows with few ratings are held back the most. An unknown user is
 * predicted the mean plus the item's bias, and the reverse.
 */
export async function startBiased(training: Training, makePrior?: PriorMaker): Promise<Learner> {
  const { data, settings, heap, start } = training;
  const { factors: k, iterations } = settings;
  const units = standardUnits(data);
  const { spread } = units;
  const [users, items] = SIDES.map((side, number) => {
    const rows = new SteppedRows(heap, data[side], k, settings.l2[number], settings.biasL2);
    const width = Math.sqrt(1 / k) / 2;
    randomize(heap, rows, k, startKey(settings.seed, side), -width, width);
    if (start) importBiased(rows, side, units, start);
    return rows;
  });
  const address = makePrior ? heap.allocate(users.floats.byteLength) : 0;
  const anchors = makePrior && { address, floats: heap.floats(address, users.floats.length) };
  const passes = new Passes(training, { users, items });
  const prior = await makePrior?.(training, users, anchors!);
  const rule = heap.struct(BIASED_RULE, {
    users: users.address,
    items: items.address,
    stride: users.stride * 4,
    anchors: address,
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
      const priorPenalty = (await prior?.(reach)) ?? 0;
      if (start && training.holdsKnownRows) {
        [users, items].forEach((rows, side) => importBiased(rows, SIDES[side], units, start));
      }
      measured = { users: users.measure(address), items: items.measure() };
      const objective = (loss + measured.users.penalty + measured.items.penalty + priorPenalty) * spread * spread;
      return { training: { value: Math.sqrt(loss / data.count) * spread }, objective };
    },
    writeTo(model: Model): void {
      exportBiased(users, "users", units, model);
      exportBiased(items, "items", units, model);
    },
    // A user who is folded in has no anchor, and so needs the room that the anchors would have given.
    derived() {
      if (start && training.holdsKnownRows) return { ...start.origin?.derived };
      return {
        factorPenalty: twoDigits(settings.l2[0] * spread * measured.users.unanchored),
        biasPenalty: settings.biasL2,
      };
    },
  };
}
