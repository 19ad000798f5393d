// Everything that the host may call. The build derives its types, and the layout of every structure, from these sources.
export { BIASED_FACTORS, biasedUpdate, measureRows } from "./biased";
export { bprUpdate, drawNegative } from "./bpr";
export { sumRows, transformRows } from "./dense";
export { formatMatrix, formatModelRows, parseModelRows } from "./factor-text";
export { SLOT_BYTES as LABEL_SLOT_BYTES, SLOTS as LABEL_SLOTS, tagLabels } from "./label-cache";
export { ITEM as LINE_ITEM, LINE_BYTES, USER as LINE_USER } from "./line-format";
export { appendLinks } from "./link";
export { fitNeighborSlice } from "./neighbor";
export { dotPairs } from "./pairs";
export { prefetchRows } from "./prefetch";
export { fillUniform } from "./random";
export { parseRatings } from "./rating-text";
export * from "./sgd";
export { FAST as SGD_FAST_PART, settleRows, SLOW as SGD_SLOW_PART } from "./sgd-rows";
export { countRepeats, groupByCell, sortByRow, sumValues, weave } from "./sorting";
export { GATHERED, observedErrors, solveRows, squaredResiduals } from "./row-solver";
export { selectBest } from "./select";
export { countAtLeast, scoreTile } from "./tiles";
