// Everything that the host may call. runtime/kernels.ts gives the same list its types.
export { bprUpdate, drawNegative } from "./bpr";
export { sumRows, transformRows } from "./dense";
export { formatMatrix, formatModelRows, parseModelRows } from "./factor-text";
export { fillUniform } from "./random";
export { parseRatings } from "./rating-text";
export { sgdUpdate } from "./sgd";
export { settleRows } from "./sgd-rows";
export { countRepeats, groupByCell, sortByRow, sumValues, weave } from "./sorting";
export { appendLinks, observedErrors, solveRows } from "./row-solver";
export { countAtLeast, nextAbove, scoreTile } from "./tiles";
