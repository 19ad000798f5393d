// Which items of a user's history a listed item owes its score to.
import type { Ratings } from "../data/ratings.js";
import { stampsIn } from "../data/time/stamps.js";
import { factorsOf, latentFactors, type Model } from "../model/model.js";
import { range, sum } from "../runtime/arrays.js";
import { dot } from "../score/pair-score.js";
import { listsOf, pairsOf, visitPairs } from "../score/pairs.js";
import { isTrained } from "../score/vectors.js";
import { methodOf } from "../train/methods/index.js";
import { optionsOf, resolveSettings } from "../train/settings.js";
import type { Explanation, History } from "../train/solvers/learner.js";

export const DEFAULT_REASONS = 3;

/** An item of the history, by its row, and its part of the score. */
export interface Reason {
  readonly row: number;
  readonly contribution: number;
}

/** Sums that miss the scores by more than this share were not made from the history at hand. */
const MOST_REMAINDER = 0.25;

export class Explainer {
  private readonly explanationOf?: (history: History) => Explanation;
  private remainders = 0;
  private scores = 0;

  constructor(private readonly model: Model) {
    const settings = resolveSettings(optionsOf(model), () => {});
    // LIBMF's models do not record the objective that an exact answer needs.
    this.explanationOf = model.origin && methodOf(settings).explain?.(model, settings);
  }

  /** For each listed item, the `count` reasons that contribute most, the largest first. */
  explain(
    history: History,
    listed: ArrayLike<number>,
    scores: ArrayLike<number>,
    count: number,
    scales?: Float32Array,
  ): Reason[][] {
    const { model } = this;
    const { k, items } = model;
    const { shares, through } = this.explanationOf?.(history) ?? {};
    return Array.from(listed, (item, place) => {
      const own = factorsOf(items, item, k);
      const target = through?.(own) ?? own;
      let parts = history.items.map((row) => dot(target, 0, items.factors, row * k, latentFactors(model)));
      if (shares) {
        parts = this.addingUpTo(
          scores[place],
          parts.map((product, at) => product * shares[at] * (scales?.[item] ?? 1)),
        );
      }
      const reasons = history.items.map((row, at) => ({ row, contribution: Math.fround(parts[at]) }));
      return reasons.sort((a, b) => b.contribution - a.contribution || a.row - b.row).slice(0, count);
    });
  }

  /** A stored row is rounded, or a few steps short of exact. What that leaves is shared out, and changes no order. */
  private addingUpTo(score: number, parts: number[]): number[] {
    if (parts.length === 0) return parts;
    const remainder = score - sum(parts);
    this.remainders += Math.abs(remainder);
    this.scores += Math.abs(score);
    return parts.map((part) => part + remainder / parts.length);
  }

  /** Whether the histories so far were not those that the users' rows were made from. */
  get isAstray(): boolean {
    return this.remainders > MOST_REMAINDER * this.scores;
  }
}

/** The history of a user, by their row: the items that the model knows, with their values. */
export function historiesIn(ratings: Ratings, model: Model): (user: number) => History {
  const pairs = pairsOf(ratings, model);
  const { starts, members } = listsOf(pairs, "users");
  const [values, times] = [new Float32Array(members.length), new Float64Array(ratings.stamps ? members.length : 0)];
  const [next, stamps] = [starts.slice(), ratings.stamps && stampsIn(ratings.stamps, ratings.count)];
  let index = 0;
  visitPairs(pairs, (user, _item, value) => {
    if (stamps) times[next[user]] = stamps.timeAt(index++);
    values[next[user]++] = value;
  });
  return (user) => {
    // The list of a user whom the model lacks owes nothing to their history.
    const count = user >= 0 && isTrained(model, model.users, user) ? starts[user + 1] - starts[user] : 0;
    const own = range(count).map((at) => starts[user] + at);
    return historyOf(
      model,
      own.map((at) => ({ item: members[at], value: values[at], time: times[at] ?? NaN })),
    );
  };
}

/** From a user's ratings in the order of their source. */
export function historyOf(model: Model, ratings: { item: number; value: number; time: number }[]): History {
  const byItem = new Map<number, { values: number[]; time: number }>();
  for (const { item, value, time } of ratings.toSorted((a, b) => a.time - b.time || 0)) {
    if (!isTrained(model, model.items, item)) continue;
    const values = [...(byItem.get(item)?.values ?? []), value];
    byItem.delete(item);
    byItem.set(item, { values, time });
  }
  const pairs = [...byItem.values()];
  return { items: [...byItem.keys()], values: pairs.map(({ values }) => values), times: pairs.map(({ time }) => time) };
}
