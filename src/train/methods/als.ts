import { derivedValue } from "../../model/model.js";
import { option, SWITCH } from "../../runtime/options.js";
import { twoDigits } from "../../runtime/wording.js";
import { visitPairs } from "../../score/pairs.js";
import { sizeOfGrid } from "../grid/grid.js";
import { trainingPairs } from "../grid/training-set.js";
import type { Learner, Training } from "../solvers/learner.js";
import { foldInOneClass, startOneClass, validateOneClass, type Weigh } from "../solvers/one-class.js";
import { around, type Method } from "./method.js";

const OPTIONS = {
  confidence: option("--confidence", SWITCH, "weigh each pair by the logarithm of its value, such as a play count"),
};

type AlsTraining = Training<{ confidence: boolean }>;

/** Confidences average about 1, so that -a and -l2 mean the same with them as without. */
function weigher(confidenceUnit: number | undefined): Weigh {
  return confidenceUnit === undefined ? () => 1 : (value) => Math.log1p(value) / confidenceUnit;
}

function meanLogValue({ data }: Training): number {
  let total = 0;
  visitPairs(trainingPairs(data), (_user, _item, value) => (total += Math.log1p(value)));
  return twoDigits(total / data.count);
}

async function startAls(training: AlsTraining): Promise<Learner> {
  const { data, settings, start } = training;
  const unit = settings.confidence
    ? (start?.model.origin?.derived?.confidenceUnit ?? meanLogValue(training))
    : undefined;
  // With a fold hidden, the other pairs stand in for it. Else -a and -l2 would weigh more in a trial than on all the
  // data, and a search would choose too little of both.
  const standIn = sizeOfGrid(data.grid) / data.count;
  const weigh = weigher(unit);
  const learner = await startOneClass(training, (value) => standIn * weigh(value));
  return { ...learner, derived: unit === undefined ? undefined : () => ({ confidenceUnit: unit }) };
}

/** The objective of loss 12 with a target of zero, over the ids that occur. An unknown user or item scores zero. */
export const als: Method<typeof OPTIONS> = {
  summary: "make lists from clicks, plays or purchases",
  goal: "lists",
  uses: ["l2", "unobservedWeight"],
  options: OPTIONS,
  defaults: {
    loss: "one_class_l2",
    factors: 32,
    iterations: 15,
    l2: [6, 6],
    unobservedWeight: 0.2,
    unobservedTarget: 0,
    confidence: false,
  },
  values: ({ confidence }) => (confidence ? { domain: "positive", neededBy: "--confidence" } : undefined),
  streams: false,
  storesMean: false,
  start: startAls,
  onPartialData: "hold",
  foldIn: (training, model) =>
    foldInOneClass(
      training,
      model,
      weigher(training.settings.confidence ? derivedValue(model, "confidenceUnit") : undefined),
    ),
  validate: validateOneClass,
  criterion: () => "ndcg@10",
  // Only the product of the two L2 penalties matters, so one of them is enough to vary.
  grid: ({ l2, unobservedWeight }) => ({
    costpL2: around(l2[0], 0.5, 1, 2, 4),
    unobservedWeight: around(unobservedWeight, 0.5, 1, 2),
  }),
};
