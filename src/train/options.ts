import { LOSS } from "../model/losses.js";
import { LIMITS } from "../runtime/limits.js";
import {
  ANY_NUMBER,
  COUNT,
  type Kind,
  listOf,
  NON_NEGATIVE,
  numberWhere,
  oneOf,
  option,
  PATH,
  POSITIVE,
  SEED,
  SWITCH,
  type Values,
  wholeNumber,
} from "../runtime/options.js";

/** For the users, and for the items. */
export type Penalty = readonly [number, number];

const PENALTY: Kind<Penalty> = {
  expected: "a number of zero or more, or one for the users and one for the items",
  read(value) {
    const sides = listOf(NON_NEGATIVE).read(value);
    return sides && sides.length <= 2 ? [sides[0], sides.at(-1)!] : undefined;
  },
};

const SHARE = numberWhere("a number from 0 up to, but not, 1", (value) => value >= 0 && value < 1);

const METHOD = oneOf(["basic", "bias", "neighbor", "social", "bayes", "als"]);

export type MethodName = NonNullable<ReturnType<typeof METHOD.read>>;

/** All that decides which model comes out of given ratings. Defaults belong to the methods. */
export const MODEL_OPTIONS = {
  method: option("--method <name>", METHOD, METHOD.expected),
  loss: option("-f, --loss <loss>", LOSS, "the loss, by number or name"),
  factors: option("-k, --factors <n>", wholeNumber(1, LIMITS.factors), "latent factors"),
  iterations: option("-t, --iterations <n>", COUNT, "passes over the data"),
  learningRate: option("-r, --learning-rate <x>", POSITIVE, "the initial learning rate"),
  l1: option("--l1 <p[,q]>", PENALTY, "the L1 penalty: for both sides, or for users and items"),
  l2: option("--l2 <p[,q]>", PENALTY, "the L2 penalty: for both sides, or for users and items"),
  nmf: option("--nmf", SWITCH, "keep the factors non-negative"),
  unobservedWeight: option("-a, --unobserved-weight <x>", NON_NEGATIVE, "loss 12, als: the weight of unobserved cells"),
  unobservedTarget: option("-c, --unobserved-target <x>", ANY_NUMBER, "loss 12: the target of unobserved cells"),
  confidence: option(
    "--confidence",
    SWITCH,
    "als: weigh each pair by the logarithm of its value, such as a play count",
  ),
  biasL2: option("--bias-l2 <x>", NON_NEGATIVE, "bias, neighbor, social: the L2 penalty of the biases"),
  trustWeight: option("--trust-weight <x>", SHARE, "social: how much of those whom they trust a user takes on"),
  minCount: option("--min-count <n>", COUNT, "leave out users and items with fewer ratings than this"),
  bins: option(
    "-n, --bins <n>",
    wholeNumber(1, LIMITS.bins),
    "strips on each side of the grid (default: by the data's size)",
  ),
  seed: SEED,
};

export type ModelOptions = Values<typeof MODEL_OPTIONS>;

export const TRUST = option("--trust <file>", PATH, "social: lines of truster, trusted and, if wanted, a weight");

export const DISK = option("--disk", SWITCH, "keep the ratings in a temporary file instead of in memory");

export const EARLY_STOP = option(
  "--early-stop <n>",
  COUNT,
  "with -p: stop after this many iterations without gain, and keep the best",
);

export const FOLDS = option("-v, --folds <n>", wholeNumber(2, LIMITS.folds), "cross-validate on this many folds");
