import { findLoss, type Loss } from "../model/losses.js";
import { type Notify, UsageError } from "../runtime/errors.js";
import { flagOf } from "../runtime/options.js";
import { freshSeed } from "../runtime/random.js";
import type { Settings } from "./learner.js";
import { MODEL_OPTIONS, type ModelOptions } from "./options.js";

/** LIBMF's. */
export const DEFAULTS: Omit<Settings, "seed"> = {
  loss: "l2",
  factors: 8,
  iterations: 20,
  learningRate: 0.1,
  l1: [0, 0],
  l2: [0.1, 0.1],
  nmf: false,
  unobservedWeight: 1,
  unobservedTarget: 0.0001,
};

export function lossOf(settings: Pick<Settings, "loss">): Loss {
  return findLoss(settings.loss)!;
}

function idleOptions(loss: Loss): (keyof ModelOptions)[] {
  return loss.family === "oneClass" ? ["learningRate"] : ["unobservedWeight", "unobservedTarget"];
}

/** Fills in the defaults, and refuses options that do not go together. */
export function resolveSettings(options: ModelOptions, notify: Notify): Settings {
  const settings = { ...DEFAULTS, seed: freshSeed(), ...options };
  const loss = lossOf(settings);
  if (loss.name === "kl" && !settings.nmf) throw new UsageError("loss 2 (kl) needs --nmf");
  if (loss.family === "oneClass" && (settings.nmf || settings.l1.some((l1) => l1 > 0))) {
    throw new UsageError(`loss 12 does not go with ${settings.nmf ? "--nmf" : "-l1"}`);
  }
  // LIBMF takes these without a word, and its scripts must run.
  for (const name of idleOptions(loss)) {
    if (name in options) notify(`${flagOf(MODEL_OPTIONS[name])} has no effect on loss ${loss.code}`);
  }
  return settings;
}

/** The settings that a model records: those that had an effect, and never the seed. */
export function recordedOptions(settings: Settings): Record<string, unknown> {
  const left = ["seed", ...idleOptions(lossOf(settings))];
  const names = (Object.keys(MODEL_OPTIONS) as (keyof Settings)[]).filter((name) => !left.includes(name));
  return Object.fromEntries(names.filter((name) => settings[name] !== undefined).map((name) => [name, settings[name]]));
}
