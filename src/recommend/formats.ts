import type { Id } from "../data/batch.js";
import { jsonId, plainId } from "../model/id-text.js";
import { NumberFormatter } from "../model/number-text.js";
import type { Write } from "../runtime/draft.js";
import { oneOf, option } from "../runtime/options.js";
import type { Listing } from "./recommend.js";

interface ListFormat {
  spell(id: Id): string;
  list(listing: Listing, query: string, targets: string[], scores: string[]): string;
}

const FORMATS = {
  tsv: {
    spell: plainId,
    list: (_listing, query, targets, scores) =>
      targets.reduce((text, target, at) => `${text}${query}\t${target}\t${scores[at]}\n`, ""),
  },
  jsonl: {
    spell: (id) => jsonId(id, typeof id === "string"),
    list: ({ querySide, targetSide }, query, targets, scores) =>
      `{"${querySide.slice(0, -1)}":${query},"${targetSide}":[${targets.join()}],"scores":[${scores.join()}]}\n`,
  },
} satisfies Record<string, ListFormat>;

export const LIST_FORMAT = option(
  "--format <format>",
  oneOf(["tsv", "jsonl"]),
  "tsv: a line an entry; jsonl: a line a list",
);

export async function writeLists(
  listing: Listing,
  name: keyof typeof FORMATS,
  write: Write,
  onProgress?: (done: number) => void,
): Promise<void> {
  const format: ListFormat = FORMATS[name];
  const formatter = new NumberFormatter();
  // The same few targets head most lists.
  const spellings: string[] = [];
  for await (const { first, ends, rows, scores } of listing.lists) {
    const targets = [...rows].map((row) => (spellings[row] ??= format.spell(listing.targetId(row))));
    const numbers = formatter.strings(scores);
    let text = "";
    for (let index = 0, start = 0; index < ends.length; start = ends[index++]) {
      const query = format.spell(listing.queryId(first + index));
      text += format.list(listing, query, targets.slice(start, ends[index]), numbers.slice(start, ends[index]));
    }
    await write(text);
    onProgress?.(first + ends.length);
  }
}
