import { findLoss, isImplicit, type Loss } from "../model/losses.js";
import { latentFactors, type Model, type SideName, SIDES } from "../model/model.js";
import { messageOf, MfError, type Notify, UsageError } from "../runtime/errors.js";
import { checkOptions, flagOf, pick } from "../runtime/options.js";
import { freshSeed } from "../runtime/random.js";
import type { Settings } from "./learner.js";
import { COMMON_OPTIONS, METHODS, type OptionName } from "./methods/index.js";
import { type MethodName, MODEL_OPTIONS, type ModelOptions } from "./options.js";

/** LIBMF's, and those of the options that only other methods take. */
export const DEFAULTS: Omit<Settings, "seed"> = {
  method: "basic",
  loss: "l2",
  factors: 8,
  iterations: 20,
  learningRate: 0.1,
  l1: [0, 0],
  l2: [0.1, 0.1],
  nmf: false,
  unobservedWeight: 1,
  unobservedTarget: 0.0001,
  confidence: false,
  biasL2: 5,
  trustWeight: 0.4,
};

export function lossOf(settings: Pick<Settings, "loss">): Loss {
  return findLoss(settings.loss)!;
}

/** As in LIBMF, its one-class losses give a row to every id up to the largest, whether it occurs or not. */
export function givesEveryIdARow(settings: Settings): boolean {
  return settings.method === "basic" && isImplicit(lossOf(settings));
}

/** The sides on which such rows are trained too. */
export function sidesWithEveryId(settings: Settings): readonly SideName[] {
  const { ranks } = lossOf(settings);
  return ranks ? [ranks] : givesEveryIdARow(settings) ? SIDES : [];
}

function flag(name: OptionName): string {
  return flagOf(MODEL_OPTIONS[name]).replace(/^-(-l[12])$/, "$1");
}

/** The options that have an effect under these settings. */
export function activeOptions(settings: Settings): OptionName[] {
  const taken = [...COMMON_OPTIONS, ...METHODS[settings.method].options];
  const idle =
    lossOf(settings).family === "oneClass" ? ["learningRate", "l1", "nmf"] : ["unobservedWeight", "unobservedTarget"];
  return (Object.keys(MODEL_OPTIONS) as OptionName[]).filter((name) => taken.includes(name) && !idle.includes(name));
}

/** Fills in the method's defaults, and refuses options that do not go together. */
export function resolveSettings(options: ModelOptions, notify: Notify): Settings {
  const name = options.method ?? DEFAULTS.method;
  const method = METHODS[name];
  const defaults = { ...DEFAULTS, ...method.defaults };
  const settings = { ...defaults, seed: freshSeed(), ...options };
  const loss = lossOf(settings);
  if (name !== "basic" && loss.name !== defaults.loss) {
    throw new UsageError(`loss ${loss.code} does not go with --method ${name}`);
  }
  if (loss.name === "kl" && !settings.nmf) throw new UsageError("loss 2 (kl) needs --nmf");

  for (const given of Object.keys(options) as OptionName[]) {
    const asksForNothing = [options[given]].flat().every((value) => value === false || (given === "l1" && value === 0));
    if (activeOptions(settings).includes(given) || asksForNothing) continue;
    if (!method.options.includes(given)) throw new UsageError(`${flag(given)} does not go with --method ${name}`);
    if (given === "l1" || given === "nmf") throw new UsageError(`loss 12 does not go with ${flag(given)}`);
    // LIBMF takes these without a word, and its scripts must run.
    notify(`${flag(given)} has no effect on loss ${loss.code}`);
  }
  return settings;
}

/** The settings that a model records: those that had an effect, and never the seed. */
export function recordedOptions(settings: Settings): ModelOptions {
  const names = activeOptions(settings).filter((name) => name !== "seed" && settings[name] !== undefined);
  return Object.fromEntries(names.map((name) => [name, settings[name]]));
}

/** The options that a model was trained with, as far as it tells. */
export function optionsOf(model: Model): ModelOptions & { method: MethodName } {
  const evident = { loss: model.loss.name, factors: latentFactors(model) };
  if (!model.origin) return { method: "basic", ...evident, nmf: model.loss.name === "kl" };
  try {
    const { method, options } = model.origin;
    const recorded = checkOptions(MODEL_OPTIONS, { ...pick(MODEL_OPTIONS, options), method });
    if (METHODS[recorded.method!].biased !== model.biased) throw new Error("its method does not fit its rows");
    return { ...recorded, method: recorded.method!, ...evident };
  } catch (error) {
    throw new MfError(`the model's record of its training cannot be used: ${messageOf(error)}`);
  }
}

export function derivedValue({ origin }: Model, name: string): number {
  const value = origin?.derived?.[name];
  if (typeof value === "number" && value >= 0) return value;
  throw new MfError(`the model's record of its training is damaged: it has no ${name}`);
}

/** Settings to go on from a model with: its own, where the options given do not say otherwise. */
export function resumedSettings(model: Model, options: ModelOptions, notify: Notify): Settings {
  const own = optionsOf(model);
  for (const name of ["method", "loss", "factors"] as const) {
    if (options[name] === undefined || options[name] === own[name]) continue;
    throw new UsageError(
      `${flag(name)} ${options[name]} does not go with --init: that model has ${flag(name)} ${own[name]}`,
    );
  }
  if ((options.minCount ?? 1) > (own.minCount ?? 1)) {
    throw new UsageError("a higher --min-count does not go with --init, which keeps the rows that the model has");
  }
  return resolveSettings({ ...own, ...options }, notify);
}
