import type { Id } from "../data/batch.js";
import { jsonId, plainId } from "../model/id-text.js";
import { NumberFormatter } from "../model/number-text.js";
import { range } from "../runtime/arrays.js";
import type { Write } from "../runtime/draft.js";
import { oneOf, option } from "../runtime/options.js";
import { sixDigits } from "../runtime/wording.js";
import { DEFAULT_REASONS } from "./explain.js";
import type { Listing } from "./recommend.js";

/** A list with its ids and numbers as text. */
interface SpelledList {
  readonly query: string;
  readonly targets: string[];
  readonly scores: string[];
  readonly reasons?: (readonly [item: string, contribution: string])[][];
}

interface ListFormat {
  spell(id: Id): string;
  list(listing: Listing, list: SpelledList): string;
}

const FORMATS = {
  tsv: {
    spell: plainId,
    list(_listing, { query, targets, scores, reasons }) {
      // A short history leaves fields empty, so that every line has as many.
      const because = (at: number): string =>
        reasons
          ? range(DEFAULT_REASONS)
              .map((place) => `\t${(reasons[at][place] ?? ["", ""]).join("\t")}`)
              .join("")
          : "";
      return targets.reduce((text, target, at) => `${text}${query}\t${target}\t${scores[at]}${because(at)}\n`, "");
    },
  },
  jsonl: {
    spell: jsonId,
    list({ querySide, targetSide }, { query, targets, scores, reasons }) {
      const each = reasons?.map(
        (some) => `[${some.map(([item, part]) => `{"item":${item},"contribution":${part}}`).join()}]`,
      );
      const because = each ? `,"because":[${each.join()}]` : "";
      return `{"${querySide.slice(0, -1)}":${query},"${targetSide}":[${targets.join()}],"scores":[${scores.join()}]${because}}\n`;
    },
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
  const spell = (row: number): string => (spellings[row] ??= format.spell(listing.targetId(row)));
  for await (const { first, ends, rows, scores } of listing.lists) {
    const targets = Array.from(rows, spell);
    const numbers = formatter.strings(scores);
    let text = "";
    for (let index = 0, start = 0; index < ends.length; start = ends[index++]) {
      const query = format.spell(listing.queryId(first + index));
      const end = ends[index];
      const reasons = listing
        .reasons?.(first + index, rows.subarray(start, end), scores.subarray(start, end))
        .map((some) => some.map(({ row, contribution }) => [spell(row), sixDigits(contribution)] as const));
      text += format.list(listing, {
        query,
        targets: targets.slice(start, end),
        scores: numbers.slice(start, end),
        reasons,
      });
    }
    await write(text);
    onProgress?.(first + ends.length);
  }
}
