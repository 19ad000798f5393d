// Everything that the host may call. runtime/kernels.ts gives the same list its types.
export { biasedUpdate, measureRows } from "./biased";
export { bprUpdate, drawNegative } from "./bpr";
export { sumRows, transformRows } from "./dense";
export { formatMatrix, formatModelRows, parseModelRows } from "./factor-text";
export { tagLabels } from "./label-cache";
export { appendLinks } from "./link";
export { fitNeighborSlice } from "./neighbor";
export { dotPairs } from "./pairs";
export { prefetchRows } from "./prefetch";
export { fillUniform } from "./random";
export { parseRatings } from "./rating-text";
export * from "./sgd";
export { settleRows } from "./sgd-rows";
export { countRepeats, groupByCell, sortByRow, sumValues, weave } from "./sorting";
export { observedErrors, solveRows, squaredResiduals } from "./row-solver";
export { selectBest } from "./select";
export { countAtLeast, scoreTile } from "./tiles";
