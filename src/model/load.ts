import type { Context } from "../data/reading.js";
import { openText } from "../data/text/encoding.js";
import type { Heap } from "../runtime/heap.js";
import { parseHeader } from "./header.js";
import { createSide, type Model, ROW, type Side } from "./model.js";
import { PARSED, readParts, type Rows } from "./rows-reader.js";
import { TrailerReader } from "./trailer.js";

type Loaded = ReturnType<TrailerReader["finish"]>;

/** With a heap, the factors lie in that, where they can be scored without a copy. */
export async function loadModel(path: string, context: Context, heap?: Heap): Promise<Model> {
  return (await readModel(path, context, true, heap)).model;
}

/** Checks the whole file, and returns a model with its rows' states but neither their factors nor their labels. */
export function loadOutline(path: string, context: Context): Promise<Loaded> {
  return readModel(path, context, false);
}

async function readModel(path: string, context: Context, isWhole: boolean, heap?: Heap): Promise<Loaded> {
  const input = await openText(path);
  try {
    const header = parseHeader(input, context.notify);
    const { loss, k, mean } = header;
    const kept = isWhole ? k : 0;
    const [users, items] = [header.users, header.items].map((rows) => createSide({ rows, firstId: 0 }, kept, heap));
    const body: Model = { loss, k, mean, biased: false, users, items };
    const trailer = new TrailerReader(input.name, body, header.lines + header.users + header.items + 1, isWhole);
    for await (const part of readParts(input, header, context)) {
      if (Array.isArray(part)) for (const line of part) trailer.read(line);
      else copyRows(part, k, body[part.side], part.first, kept);
    }
    return trailer.finish(header.isTrailerDue);
  } finally {
    await input.pieces.return();
  }
}

/** Copies the states and the first `kept` factors of some rows to `side`, from its row `target` on. */
export function copyRows(
  { count, words, floats }: Rows,
  k: number,
  side: Pick<Side, "states" | "factors">,
  target: number,
  kept = k,
): void {
  const { states, factors } = side;
  for (let row = 0, at = 0; row < count; row++, at += PARSED.factors + k) {
    if (words[at + PARSED.known] === 0) continue;
    states[target + row] = ROW.TRAINED;
    const start = (target + row) * kept;
    for (let factor = 0; factor < kept; factor++) factors[start + factor] = floats[at + PARSED.factors + factor];
  }
}
