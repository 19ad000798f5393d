// Streams pairs through a model: predictions out, and a criterion where the pairs come with values.
import { BAD_LINE, type Batch, LINE } from "../data/batch.js";
import { idInBatch, rowInBatch } from "../data/numbering.js";
import type { ReadOptions } from "../data/options.js";
import { RatingsBuilder } from "../data/ratings.js";
import type { Context } from "../data/reading.js";
import { EXCLUSIONS, PAIRS_ONLY } from "../data/rules.js";
import { readBatches, type Source, sourceName } from "../data/source.js";
import { plainId } from "../model/id-text.js";
import { isImplicit } from "../model/losses.js";
import { hasFactors, type Model } from "../model/model.js";
import { NumberFormatter } from "../model/number-text.js";
import { withRoom } from "../runtime/arrays.js";
import type { Write } from "../runtime/draft.js";
import { UsageError } from "../runtime/errors.js";
import { Heap } from "../runtime/heap.js";
import { counted, withCommas } from "../runtime/wording.js";
import { type Criterion, finishMean, testValuesFor } from "./criteria.js";
import { evaluate } from "./evaluate.js";
import { readAgainstModel } from "./model-reading.js";
import { toPrediction } from "./pair-score.js";
import { packModel, PairScorer } from "./pair-scorer.js";
import { pairsOf, pairsWithNotice } from "./pairs.js";

/** Takes the predictions for a batch; a line that was left out has NaN. Both are valid until the promise settles. */
export type PredictionSink = (predictions: Float32Array, batch: Batch) => Promise<void> | void;

export interface PredictRequest {
  /** Without one, the values are not read. */
  readonly criterion?: Criterion;
  readonly reading: ReadOptions;
  readonly exclude?: Source;
  /** Give a binary model's score instead of its sign. */
  readonly raw?: boolean;
  readonly sink?: PredictionSink;
  /** The one that the model was loaded into, if any. */
  readonly heap?: Heap;
}

export interface PredictSummary {
  readonly pairs: number;
  /** Pairs with a user or an item that the model does not know. */
  readonly unknown: number;
  /** Undefined if no pair has a value. */
  readonly value?: number;
}

export async function predict(
  model: Model,
  source: Source,
  request: PredictRequest,
  context: Context,
): Promise<PredictSummary> {
  const { criterion, reading: options } = request;
  if (request.exclude && criterion?.kind !== "top") {
    throw new UsageError("--exclude goes with the top-K criteria alone, such as -e ndcg@10");
  }
  if (!request.exclude && criterion?.kind === "top") {
    context.notify("the lists include items that their users have rated; --exclude leaves those out");
  }
  const excluded = request.exclude && (await readAgainstModel(request.exclude, EXCLUSIONS, options, context));
  const reading = { ...context, options, values: criterion ? testValuesFor(criterion, model) : PAIRS_ONLY };
  // A ranking needs all of a row's pairs at once; everything else streams.
  const kept = criterion && criterion.kind !== "point" ? new RatingsBuilder(sourceName(source), true) : undefined;
  const tally = new Tally(model, request);
  for await (const batch of readBatches(source, reading)) {
    const predictions = tally.add(batch);
    await request.sink?.(predictions, batch);
    kept?.add(batch);
  }

  const { pairs, unknown, valued } = tally;
  const name = sourceName(source);
  if (unknown > 0) {
    context.notify(
      `${name}: ${withCommas(unknown)} of ${counted(pairs, "pair")} had an unknown user or item`,
      unknown > pairs / 2 ? "warning" : undefined,
    );
  }
  if (!criterion || valued === 0) return { pairs, unknown };
  if (valued < pairs) {
    context.notify(`${name}: ${criterion.label} leaves out ${counted(pairs - valued, "pair")} without a value`);
  }
  if (criterion.kind === "point" && isImplicit(model.loss)) {
    const why = `this model only puts items in order, so its ${criterion.label} says nothing of it`;
    context.notify(`${why}; measure it with -e ndcg@10 --exclude TRAINING_FILE`, "warning");
  }
  if (criterion.kind === "point") return { pairs, unknown, value: finishMean(criterion, tally.total, valued) };
  const test = pairsOf(kept!.ratings, model);
  return {
    pairs,
    unknown,
    value: await evaluate(model, criterion, {
      test,
      exclude: excluded ? pairsWithNotice(excluded, model, context.notify) : undefined,
      pool: context.pool,
    }),
  };
}

class Tally {
  pairs = 0;
  unknown = 0;
  valued = 0;
  total = 0;
  private predictions = new Float32Array(0);
  private predicted = 0;
  private readonly scorer: PairScorer;

  constructor(
    private readonly model: Model,
    private readonly request: PredictRequest,
  ) {
    this.scorer = new PairScorer(packModel(model, request.heap ?? new Heap(), 1), 0, this.count);
  }

  add(batch: Batch): Float32Array {
    const { model, scorer } = this;
    const { words, values } = batch;
    this.predictions = withRoom(this.predictions, batch.count);
    this.predicted = 0;
    for (let line = 0; line < batch.count * LINE.WORDS; line += LINE.WORDS) {
      if (words[line + LINE.USER] === BAD_LINE) {
        scorer.flush();
        this.predictions[this.predicted++] = NaN;
      } else {
        const user = rowInBatch(model.users, batch, line + LINE.USER);
        scorer.add(user, rowInBatch(model.items, batch, line + LINE.ITEM), values[line + LINE.VALUE]);
      }
    }
    scorer.flush();
    return this.predictions.subarray(0, batch.count);
  }

  private readonly count = (user: number, item: number, value: number, score: number): void => {
    const { model } = this;
    const { criterion, raw } = this.request;
    const prediction = toPrediction(model, user, item, score);
    this.predictions[this.predicted++] = raw ? score : prediction;
    this.pairs++;
    if (!hasFactors(model.users, user) || !hasFactors(model.items, item)) this.unknown++;
    if (Number.isNaN(value)) return;
    this.valued++;
    if (criterion?.kind === "point") this.total += criterion.term(value, prediction, score);
  };
}

/** Writes a prediction a line, after the user and the item if asked. */
export function textSink(write: Write, withIds = false): PredictionSink {
  const formatter = new NumberFormatter();
  return (predictions, batch) => {
    if (!withIds) return write(formatter.lines(predictions));
    const lines = formatter.strings(predictions).map((prediction, index) => {
      const line = index * LINE.WORDS;
      const isBad = batch.words[line + LINE.USER] === BAD_LINE;
      const [user, item] = [LINE.USER, LINE.ITEM].map((at) => (isBad ? "" : plainId(idInBatch(batch, line + at))));
      return `${user}\t${item}\t${prediction}\n`;
    });
    return write(lines.join(""));
  };
}
