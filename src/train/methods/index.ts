// The table of training methods.
import { findLoss, type LossName } from "../../model/losses.js";
import { LIBMF_DEFAULTS } from "../solvers/options.js";
import { als } from "./als.js";
import { basic } from "./basic.js";
import { bayes } from "./bayes.js";
import { bias } from "./bias.js";
import type { Method } from "./method.js";
import { neighbor } from "./neighbor.js";
import { social } from "./social.js";

export const METHODS = { basic, bias, neighbor, social, bayes, als };

export const DEFAULT_METHOD = "basic";

export type MethodName = keyof typeof METHODS;

/** The row for a method under a loss, or under its default one. */
export function methodOf({ method, loss }: { method: MethodName; loss?: LossName }): Method {
  const row: Method = METHODS[method];
  return row.under?.(findLoss(loss ?? row.defaults.loss ?? LIBMF_DEFAULTS.loss)!) ?? row;
}
