// Targets that are packed once, and that each query may narrow or weigh in its own way.
import { itemCountsOf, type Model } from "../model/model.js";
import { largest, sharedCopy } from "../runtime/arrays.js";
import { Heap, HeapView } from "../runtime/heap.js";
import type { Address } from "../runtime/kernels.js";
import type { Selection } from "../score/tiles.js";
import { type SortedTargets, sortTargets } from "../score/top.js";
import { popularityScales } from "./targets.js";

/** Plain data. */
export interface Stock extends SortedTargets {
  /** The model's row in each column. */
  readonly rows: Int32Array;
  /** Room for one query's scales. */
  readonly scales: Address;
}

export function stockOf(targets: Selection, modelRows?: Int32Array): Stock {
  const heap = new Heap();
  const sorted = sortTargets(targets, 1, heap);
  const { rows } = sorted.panel;
  return {
    ...sorted,
    rows: modelRows ? sharedCopy(rows.map((row) => modelRows[row])) : rows,
    scales: heap.allocate(4 * rows.length),
  };
}

export interface Narrowing {
  readonly popularity?: number;
  readonly minCount?: number;
  /** As the stock's panel numbers them. */
  readonly candidates?: readonly number[];
}

/** By column. NaN is for what may not be listed. */
interface Scales {
  readonly scales: Float32Array;
  readonly gain: number;
}

/** A service has a few settings, and should not work each out for every request. */
const MOST_REMEMBERED = 8;
const remembered = new WeakMap<Stock, Map<string, Scales>>();

function scalesOf(stock: Stock, model: Model, { popularity = 0, minCount }: Narrowing): Scales {
  const known = remembered.get(stock) ?? new Map<string, Scales>();
  const key = `${popularity} ${minCount}`;
  if (!known.has(key)) {
    const [byRow, counts] = [
      popularity ? popularityScales(model, popularity) : [],
      minCount ? itemCountsOf(model) : [],
    ];
    const scales = Float32Array.from(stock.rows, (row) => (counts[row] < minCount! ? NaN : (byRow[row] ?? 1)));
    if (known.size === MOST_REMEMBERED) known.delete(known.keys().next().value!);
    remembered.set(stock, known.set(key, { scales, gain: largest(scales) }));
  }
  return known.get(key)!;
}

/** The targets of one query, valid until the stock is narrowed again. */
export function narrowed(stock: Stock, model: Model, narrowing: Narrowing): SortedTargets {
  const { popularity, minCount, candidates } = narrowing;
  if (!popularity && !minCount && !candidates) return stock;
  const { panel, norms } = stock;
  const { scales, gain } = scalesOf(stock, model, narrowing);
  const own = HeapView.of(panel.memory).floats(stock.scales, scales.length);
  if (candidates) own.fill(NaN);
  else own.set(scales);
  for (const candidate of candidates ?? []) {
    const column = panel.columnOf[candidate] ?? -1;
    if (column >= 0) own[column] = scales[column];
  }
  return { panel: { ...panel, scales: stock.scales }, norms, gain };
}

/** What the last `narrowed` multiplies a target's scores by. */
export function scaleIn({ panel }: SortedTargets, target: number): number {
  return panel.scales ? HeapView.of(panel.memory).floats(panel.scales + 4 * panel.columnOf[target], 1)[0] : 1;
}
