// Ratings made ready for training: read, numbered and checked against the limits.
import { type NumberedIds, numberIds } from "../data/numbering.js";
import type { ReadOptions } from "../data/options.js";
import { type Ratings, readRatings } from "../data/ratings.js";
import type { Context } from "../data/reading.js";
import type { Source } from "../data/source.js";
import { closeStore, createStore, type Store } from "../data/store.js";
import { valuesFor } from "../model/losses.js";
import { checkModelSize, SIDES, type SideName } from "../model/model.js";
import { UsageError } from "../runtime/errors.js";
import type { Heap } from "../runtime/heap.js";
import { counted } from "../runtime/wording.js";
import { buildGrid } from "./grid/build.js";
import type { Grid } from "./grid/grid.js";
import type { Settings } from "./learner.js";
import { NEGATIVE_SIDES } from "./methods/basic.js";
import { lossOf } from "./settings.js";

export interface DataRequest {
  readonly source: Source;
  readonly reading: ReadOptions;
  readonly disk?: boolean;
}

export interface GridRequest {
  readonly folds?: number;
  /** Leave the ratings as they are, for another grid to come. That takes a second copy of them. */
  readonly keepRatings?: boolean;
  readonly heap?: Heap;
}

function numberSide(ratings: Ratings, side: SideName, { source, reading }: DataRequest): NumberedIds {
  const matrix = typeof source === "string" ? undefined : source.matrix;
  const numbered = numberIds(ratings[side].ids, matrix ? { ...reading, ids: "index" } : reading);
  const rows = matrix?.[side] ?? numbered.numbering.rows;
  if (rows < numbered.numbering.rows)
    throw new UsageError(`the matrix has indices outside its shape of ${rows} ${side}`);
  return { ...numbered, numbering: { ...numbered.numbering, rows } };
}

export class Dataset implements Record<SideName, NumberedIds> {
  readonly users: NumberedIds;
  readonly items: NumberedIds;
  private hasWarnedOfRepeats = false;

  private constructor(
    readonly ratings: Ratings,
    private readonly request: DataRequest,
    private readonly context: Context,
    private readonly newStore: () => Store,
  ) {
    [this.users, this.items] = SIDES.map((side) => numberSide(ratings, side, request));
    const labelled = SIDES.filter((side) => this[side].whyLabels);
    const reasons = labelled.map((side) => `${side.slice(0, -1)} ids (${this[side].whyLabels})`);
    if (reasons.length > 0) context.notify(`${ratings.name}: ${reasons.join(" and ")} are kept as labels in the model`);
  }

  /** Reads the ratings, and closes their buffers on disk when `use` is done with them. */
  static async use<T>(
    request: DataRequest,
    settings: Settings,
    context: Context,
    use: (dataset: Dataset) => Promise<T>,
  ): Promise<T> {
    const loss = lossOf(settings);
    if (request.disk && loss.family === "oneClass") throw new UsageError("--disk does not go with loss 12");
    const stores: Store[] = [];
    const newStore = (): Store => stores[stores.push(createStore(request.disk ?? false)) - 1];
    try {
      const reading = { ...context, options: request.reading, values: valuesFor(loss) };
      return await use(
        new Dataset(await readRatings(request.source, reading, { store: newStore() }), request, context, newStore),
      );
    } catch (error) {
      // A worker that is still at its task must not find its descriptor given to another file.
      await context.pool.close();
      throw error;
    } finally {
      stores.forEach(closeStore);
    }
  }

  async grid(settings: Settings, { folds = 1, keepRatings, heap }: GridRequest = {}): Promise<Grid> {
    const { ratings, users, items, context } = this;
    const hint = "Use fewer factors (-k), or pass --ids label so that only the ids that occur get a row.";
    checkModelSize(ratings.name, users.numbering.rows, items.numbering.rows, settings.factors, hint);

    const loss = lossOf(settings);
    const negativeSide = NEGATIVE_SIDES[loss.code];
    const plan = {
      ...{ users, items, folds, seed: settings.seed, bins: settings.bins },
      everyId: loss.family === "oneClass" ? SIDES : negativeSide ? [negativeSide] : [],
      store: keepRatings ? this.newStore() : ratings.store,
      compactStore: this.request.disk ? this.newStore() : undefined,
    };
    const grid = await buildGrid(ratings, plan, context.pool, heap);
    if (grid.repeats > 0 && !this.hasWarnedOfRepeats) {
      context.notify(`${ratings.name}: ${counted(grid.repeats, "repeated pair")}; every rating is kept`);
      this.hasWarnedOfRepeats = true;
    }
    return grid;
  }
}
