import type { Id } from "../data/batch.js";
import { jsonId, plainId } from "../model/id-text.js";
import { NumberFormatter } from "../model/number-text.js";
import { oneOf, option } from "../runtime/options.js";
import type { Write } from "../runtime/output.js";
import type { Listing } from "./recommend.js";

type ListFormat = (listing: Listing, query: Id, targets: Id[], scores: string[]) => string;

const json = (id: Id): string => jsonId(id, typeof id === "string");

const FORMATS = {
  tsv: (_listing, query, targets, scores) => {
    const start = plainId(query);
    return targets.map((target, place) => `${start}\t${plainId(target)}\t${scores[place]}\n`).join("");
  },
  jsonl({ querySide, targetSide }, query, targets, scores) {
    const list = `"${targetSide}":[${targets.map(json).join()}],"scores":[${scores.join()}]`;
    return `{"${querySide.slice(0, -1)}":${json(query)},${list}}\n`;
  },
} satisfies Record<string, ListFormat>;

export const LIST_FORMAT = option(
  "--format <format>",
  oneOf(["tsv", "jsonl"]),
  "tsv: a line an entry; jsonl: a line a list",
);

export async function writeLists(
  listing: Listing,
  format: keyof typeof FORMATS,
  write: Write,
  onProgress?: (done: number) => void,
): Promise<void> {
  const formatter = new NumberFormatter();
  for await (const { first, ends, rows, scores } of listing.lists) {
    const targets = Array.from(rows, (row) => listing.targetId(row));
    const numbers = formatter.strings(scores);
    const lists = Array.from(ends, (end, index) => {
      const start = index > 0 ? ends[index - 1] : 0;
      return FORMATS[format](
        listing,
        listing.queryId(first + index),
        targets.slice(start, end),
        numbers.slice(start, end),
      );
    });
    await write(lists.join(""));
    onProgress?.(first + ends.length);
  }
}
