// Which items of a user's history a listed item owes its score to.
import type { Ratings } from "../data/ratings.js";
import { factorsOf, latentFactors, type Model } from "../model/model.js";
import { sum } from "../runtime/arrays.js";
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
  const [values, next] = [new Float32Array(members.length), starts.slice()];
  visitPairs(pairs, (user, _item, value) => (values[next[user]++] = value));
  return (user) => {
    const byItem = new Map<number, number[]>();
    // The list of a user whom the model lacks owes nothing to their history.
    const isKnown = user >= 0 && isTrained(model, model.users, user);
    for (let at = starts[user]; isKnown && at < starts[user + 1]; at++) {
      if (isTrained(model, model.items, members[at])) {
        byItem.set(members[at], [...(byItem.get(members[at]) ?? []), values[at]]);
      }
    }
    return { items: [...byItem.keys()], values: [...byItem.values()] };
  };
}
