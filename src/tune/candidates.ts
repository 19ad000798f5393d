// The grid of options that a search tries.
import { type Notify, UsageError } from "../runtime/errors.js";
import { type Kind, listOf, NON_NEGATIVE, type Option, option, pick, type Values } from "../runtime/options.js";
import { freshSeed } from "../runtime/random.js";
import { withCommas } from "../runtime/wording.js";
import { methodOf } from "../train/methods/index.js";
import type { TuningGrid } from "../train/methods/method.js";
import { MODEL_OPTIONS, type ModelOptions } from "../train/options.js";
import { type OptionName, resolveSettings, type Settings } from "../train/settings.js";

const MOST_CANDIDATES = 100_000;

function values(flags: string, kind: Kind<number>, help: string): Option<number[], number | readonly number[]> {
  return option(`${flags} <list>`, listOf(kind), help);
}

const { factors, learningRate, unobservedWeight, l1, l2, ...FIXED_OPTIONS } = MODEL_OPTIONS;

/** The first varies fastest. */
const AXES = {
  factors: values("-k, --factors", factors, "numbers of latent factors"),
  costpL1: values("--costp-l1", NON_NEGATIVE, "L1 penalties for the users"),
  costpL2: values("--costp-l2", NON_NEGATIVE, "L2 penalties for the users"),
  costqL1: values("--costq-l1", NON_NEGATIVE, "L1 penalties for the items"),
  costqL2: values("--costq-l2", NON_NEGATIVE, "L2 penalties for the items"),
  learningRate: values("-r, --learning-rate", learningRate, "learning rates"),
  unobservedWeight: values("-a, --unobserved-weight", unobservedWeight, "loss 12, als: weights of unobserved cells"),
};

type AxisName = keyof typeof AXES;

export const CANDIDATE_OPTIONS = { ...AXES, ...FIXED_OPTIONS };

/** Each column of a search's table under recosystem's name, with the option that it shows. */
export const COLUMNS: { name: string; option: OptionName; of: (settings: Settings) => number }[] = [
  { name: "dim", option: "factors", of: (settings) => settings.factors },
  { name: "costp_l1", option: "l1", of: (settings) => settings.l1[0] },
  { name: "costp_l2", option: "l2", of: (settings) => settings.l2[0] },
  { name: "costq_l1", option: "l1", of: (settings) => settings.l1[1] },
  { name: "costq_l2", option: "l2", of: (settings) => settings.l2[1] },
  { name: "lrate", option: "learningRate", of: (settings) => settings.learningRate },
  { name: "unobserved_weight", option: "unobservedWeight", of: (settings) => settings.unobservedWeight },
];

/** All candidates share one seed, and so the same folds and the same starting factors. */
export function candidatesOf(options: Values<typeof CANDIDATE_OPTIONS>, notify: Notify): Settings[] {
  const fixed: ModelOptions = { seed: freshSeed(), ...pick(FIXED_OPTIONS, options) };
  const base = resolveSettings(fixed, () => {});
  const axes = { ...methodOf(base).grid(base), ...pick(AXES, options) };

  let points: Partial<Record<AxisName, number>>[] = [{}];
  for (const axis of Object.keys(AXES) as AxisName[]) {
    const distinct = [...new Set(axes[axis])];
    if (points.length * distinct.length > MOST_CANDIDATES) {
      throw new UsageError(`the grid has more than the limit of ${withCommas(MOST_CANDIDATES)} candidates`);
    }
    if (distinct.length > 0) points = distinct.flatMap((value) => points.map((point) => ({ ...point, [axis]: value })));
  }

  return points.map(({ costpL1, costqL1, costpL2, costqL2, ...plain }, index) => {
    const penalty = (name: "l1" | "l2", p?: number, q?: number): ModelOptions =>
      (p ?? q) === undefined ? {} : { [name]: [p ?? base[name][0], q ?? base[name][1]] };
    const candidate = { ...fixed, ...plain, ...penalty("l1", costpL1, costqL1), ...penalty("l2", costpL2, costqL2) };
    return resolveSettings(candidate, index === 0 ? notify : () => {});
  });
}

/** The grid when nothing is asked for. */
export function defaultGrid(): TuningGrid {
  const base = resolveSettings({ seed: 0 }, () => {});
  return methodOf(base).grid(base);
}
