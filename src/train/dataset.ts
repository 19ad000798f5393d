// Ratings made ready for training: read, numbered and checked against the limits.
import { type NumberedIds, numberIds } from "../data/numbering.js";
import type { ReadOptions } from "../data/options.js";
import { type Ratings, readRatings } from "../data/ratings.js";
import type { Context } from "../data/reading.js";
import type { ValueRule } from "../data/rules.js";
import type { Source } from "../data/source.js";
import { closeStore, createDiskStore, createMemoryStore, type Store } from "../data/store.js";
import { valuesFor } from "../model/losses.js";
import { checkModelSize, type Model, type SideName, SIDES } from "../model/model.js";
import { type Notify, UsageError } from "../runtime/errors.js";
import { Heap } from "../runtime/heap.js";
import { counted, withCommas } from "../runtime/wording.js";
import { buildGrid } from "./grid/build.js";
import type { Grid, Trust } from "./grid/grid.js";
import type { Settings } from "./learner.js";
import { METHODS } from "./methods/index.js";
import { withMinCount } from "./min-count.js";
import { isAddition, joinSide } from "./resume.js";
import { lossOf, sidesWithEveryId } from "./settings.js";
import { byPosition, readTrust } from "./trust.js";

export interface DataRequest {
  readonly source: Source;
  readonly reading: ReadOptions;
  readonly disk?: boolean;
  readonly trust?: Source;
  /** A model to go on from. `reading` must be aligned with it. */
  readonly init?: Model;
}

export interface Dataset extends Record<SideName, NumberedIds> {
  readonly ratings: Ratings;
  /** The heap to train in. */
  readonly heap: Heap;
  /** Between the indices of users. */
  readonly trust?: Trust;
  /** The model to go on from, under this numbering. */
  readonly start?: Model;
  /** The ratings lack most of that model's users or items, so they cannot be all that it should know. */
  readonly isPartial: boolean;
  readonly holdsKnownRows: boolean;
  /** Unless `keepRatings` asks for a second copy of them, this sorts the ratings where they lie and uses them up. */
  grid(settings: Settings, how?: { folds?: number; keepRatings?: boolean }): Promise<Grid>;
}

export function trainingValues(settings: Settings): ValueRule {
  return settings.confidence ? { domain: "positive", neededBy: "--confidence" } : valuesFor(lossOf(settings));
}

function checkRequest({ disk, trust }: DataRequest, settings: Settings): void {
  const { method } = settings;
  if (disk && !METHODS[method].streams) throw new UsageError(`--disk does not go with --method ${method}`);
  if (disk && lossOf(settings).family === "oneClass") throw new UsageError("--disk does not go with loss 12");
  if (trust && method !== "social") throw new UsageError(`--trust does not go with --method ${method}`);
  if (!trust && method === "social") throw new UsageError("--method social needs --trust FILE");
}

/** Reads the ratings, and closes their buffers on disk when `use` is done with them. */
export async function withDataset<T>(
  request: DataRequest,
  settings: Settings,
  context: Context,
  use: (dataset: Dataset) => Promise<T>,
): Promise<T> {
  checkRequest(request, settings);
  const stores: Store[] = [];
  const heap = new Heap();
  const newStore = (): Store => {
    const store = request.disk ? createDiskStore() : createMemoryStore(heap);
    stores.push(store);
    return store;
  };
  try {
    return await use(await readDataset(request, settings, context, heap, newStore));
  } catch (error) {
    // A worker that is still at its task must not find its descriptor given to another file.
    if (request.disk) await context.pool.close();
    throw error;
  } finally {
    stores.forEach(closeStore);
  }
}

async function readDataset(
  request: DataRequest,
  settings: Settings,
  context: Context,
  heap: Heap,
  newStore: () => Store,
): Promise<Dataset> {
  const { reading: options, disk } = request;
  const { minCount } = settings;
  const { notify, pool } = context;
  const all = await readRatings(
    request.source,
    { ...context, options, values: trainingValues(settings) },
    { store: newStore() },
  );
  const ratings = minCount ? withMinCount(all, minCount, newStore, notify) : all;
  const trust = request.trust ? await readTrust(request.trust, ratings, options, !minCount, context) : undefined;
  const { users, items, start } = numberSides(ratings, request);

  const reasons = [users, items].flatMap(({ whyLabels }, side) =>
    whyLabels ? `${["user", "item"][side]} ids (${whyLabels})` : [],
  );
  if (reasons.length > 0) notify(`${ratings.name}: ${reasons.join(" and ")} are kept as labels in the model`);

  if (!start) warnOfGaps(ratings, { users, items }, settings, notify);

  const isPartial = start !== undefined && isAddition(ratings.name, start, { users, items }, notify);
  // Plain SGD only nudges a row. The other solvers fit it to the ratings at hand, and would forget all the rest.
  const isOneClass = lossOf(settings).family === "oneClass";
  const holdsKnownRows = isPartial && (settings.method !== "basic" || isOneClass);
  if (holdsKnownRows) {
    notify(
      "with most ratings missing, only the new users and items are fitted; pass all ratings to update the rest",
      "warning",
    );
  }

  let grids = 0;
  const grid: Dataset["grid"] = async (settings, { folds = 1, keepRatings } = {}) => {
    const hint = "Use fewer factors (-k), or pass --ids label so that only the ids that occur get a row.";
    checkModelSize(ratings.name, users.numbering.rows, items.numbering.rows, settings.factors, hint);
    const plan = {
      users,
      items,
      folds,
      seed: settings.seed,
      bins: settings.bins,
      everyId: holdsKnownRows && isOneClass ? SIDES : sidesWithEveryId(settings),
      kept: holdsKnownRows ? undefined : start,
      store: keepRatings ? newStore() : ratings.store,
      compactStore: disk ? newStore() : undefined,
    };
    const built = await buildGrid(ratings, plan, pool, heap);
    if (grids++ === 0 && built.repeats > 0) {
      notify(`${ratings.name}: ${counted(built.repeats, "repeated pair")}; every rating is kept`);
    }
    return { ...built, trust: trust && byPosition(trust, built.users) };
  };
  return { ratings, heap, users, items, trust, start, isPartial, holdsKnownRows, grid };
}

/** Rows that no id has would be most of what the one-class losses learn from. */
function warnOfGaps(ratings: Ratings, sides: Record<SideName, NumberedIds>, settings: Settings, notify: Notify): void {
  for (const side of sidesWithEveryId(settings)) {
    const [used, rows] = [ratings[side].ids.size, sides[side].numbering.rows];
    if (rows <= 2 * used + 10) continue;
    const gaps = `only ${withCommas(used)} of the ${withCommas(rows)} row numbers of ${side} occur`;
    const harm = `under loss ${lossOf(settings).code} the unused ones take part, which spoils the lists`;
    notify(`${ratings.name}: ${gaps}, and ${harm}; pass --ids label to leave them out`, "warning");
  }
}

function numberSides(
  ratings: Ratings,
  { source, reading: given, init }: DataRequest,
): Pick<Dataset, SideName | "start"> {
  const matrix = typeof source === "string" ? undefined : source.matrix;
  const reading = matrix ? { ...given, ids: "index" as const } : given;
  if (init) {
    const [users, items] = SIDES.map((side) => joinSide(init, side, ratings[side].ids, reading));
    return { users: users.numbered, items: items.numbered, start: { ...init, users: users.start, items: items.start } };
  }
  const [users, items] = SIDES.map((side) => {
    const numbered = numberIds(ratings[side].ids, reading, ratings.shape?.[side]);
    const rows = matrix?.[side] ?? numbered.numbering.rows;
    if (rows < numbered.numbering.rows) {
      throw new UsageError(`the matrix has indices outside its shape of ${rows} ${side}`);
    }
    return { ...numbered, numbering: { ...numbered.numbering, rows } };
  });
  return { users, items };
}
