// The table of training methods.
import type { Learner, Settings, Training } from "../learner.js";
import type { MethodName, ModelOptions } from "../options.js";
import { startSgd } from "./basic.js";
import { startBayes } from "./bayes.js";
import { startBiased } from "./bias.js";
import { neighborPrior } from "./neighbor.js";
import { startOneClass } from "./one-class.js";
import { startRefining } from "./refine.js";
import { socialPrior } from "./social.js";

export type OptionName = keyof ModelOptions;

export interface Method {
  /** Beside those that every method takes. */
  readonly options: readonly OptionName[];
  /** Where they differ from LIBMF's. */
  readonly defaults: Partial<Settings>;
  readonly biased: boolean;
  /** Whether it can work with the ratings on disk, and so never holds them all. */
  readonly streams: boolean;
  readonly start: (training: Training) => Promise<Learner>;
}

export const COMMON_OPTIONS: readonly OptionName[] = [
  "method",
  "loss",
  "factors",
  "iterations",
  "minCount",
  "bins",
  "seed",
];

const BIAS = {
  options: ["learningRate", "l2", "biasL2"],
  defaults: { factors: 16, iterations: 30, l2: [14, 14] },
  biased: true,
  streams: true,
  start: startBiased,
} as const satisfies Method;

export const METHODS: Record<MethodName, Method> = {
  basic: {
    options: ["learningRate", "l1", "l2", "nmf", "unobservedWeight", "unobservedTarget"],
    defaults: {},
    biased: false,
    streams: true,
    start: (training) => (training.loss.family === "oneClass" ? startOneClass(training) : startSgd(training)),
  },
  bias: BIAS,
  neighbor: {
    ...BIAS,
    streams: false,
    start: (training) => startBiased(training, neighborPrior),
  },
  social: {
    ...BIAS,
    options: [...BIAS.options, "trustWeight"],
    start: (training) => startBiased(training, socialPrior),
  },
  bayes: {
    options: [],
    defaults: { factors: 16, iterations: 100 },
    biased: true,
    streams: false,
    start: (training) => (training.start ? startRefining(training, training.start) : startBayes(training)),
  },
  als: {
    options: ["l2", "unobservedWeight", "confidence"],
    defaults: {
      loss: "one_class_l2",
      factors: 32,
      iterations: 15,
      l2: [6, 6],
      unobservedWeight: 0.2,
      unobservedTarget: 0,
    },
    biased: false,
    streams: false,
    start: startOneClass,
  },
};
