import { chosenPairs } from "../../model/losses.js";
import { hasFactors, type Model, ROW } from "../../model/model.js";
import type { Learner, Training } from "../solvers/learner.js";
import { type Recency, RECENCY_OPTIONS, timeRuleOf, weighByAge } from "../solvers/recency.js";
import type { Method } from "./method.js";

const OPTIONS = { halfLife: RECENCY_OPTIONS.halfLife };

/** Gives a user's row a 1, and an item's its number of ratings. */
function startPopular({ data, settings, start }: Training<Recency>): Promise<Learner> {
  const { sums } = weighByAge(data, settings.halfLife);
  const isHeld = (item: number): boolean => !!start?.held.length && hasFactors(start.model.items, item);
  return Promise.resolve({
    iterate: () => Promise.resolve({ training: { value: 0 }, objective: 0 }),
    writeTo(model) {
      placeAll(model);
      data.items.rowAt.forEach((item, position) => {
        if (!isHeld(item)) model.items.factors[item * model.k] = sums.items[position];
      });
    },
  });
}

function placeAll({ users, k }: Model): void {
  users.states.forEach((state, user) => (users.factors[user * k] = Number(state !== ROW.UNKNOWN)));
}

/** The same list for everyone: the items with the most ratings, or under a half-life the most lately. */
export const popular: Method<typeof OPTIONS> = {
  summary: "list the most popular items, or with --half-life the lately popular",
  goal: "lists",
  isBaseline: true,
  uses: [],
  options: OPTIONS,
  defaults: { loss: "one_class_l2", factors: 1, iterations: 1 },
  values: (settings) => ({ ...chosenPairs("--method popular"), time: timeRuleOf(settings) }),
  streams: true,
  storesMean: false,
  start: startPopular,
  onPartialData: "hold",
  foldIn: (_training, model) => Promise.resolve(placeAll(model)),
  validate: null,
  judgedBy: "ndcg@10",
  grid: () => ({ factors: [1] }),
};
