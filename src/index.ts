export { audit } from "./library/auditing.js";
export { compare, split } from "./library/judging.js";
export { exportFactors, itemsOnly, loadModel, saveModel } from "./library/files.js";
export { cluster, foldIn, recommend } from "./library/lists.js";
export { evaluate, predict } from "./library/scoring.js";
export { openRecommender } from "./library/serving.js";
export { train, tune } from "./library/training.js";
export type * from "./library/types.js";
export { MfError, UsageError } from "./runtime/errors.js";
