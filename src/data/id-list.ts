// A file with one id a line.
import { cutIntoChunks } from "../runtime/chunks.js";
import { MfError } from "../runtime/errors.js";
import { quote } from "../runtime/wording.js";
import type { Id } from "./batch.js";
import { isIdHeader } from "./columns.js";
import { type Numbering, rowOfId } from "./numbering.js";
import type { ReadOptions } from "./options.js";
import { decodeText } from "./spelling.js";
import { openText } from "./text/encoding.js";

/** A file with one id a line, or the ids themselves. */
export type IdSource = string | readonly Id[];

/** Takes the JSON strings of our own output, and the quotes of CSV. */
function unquote(line: string): string {
  if (!/^".*"$/s.test(line)) return line;
  try {
    return JSON.parse(line) as string;
  } catch {
    return line.slice(1, -1).replaceAll('""', '"');
  }
}

/** The model's ids decide what a line is: a known id is never taken for a header, a comment or several fields. */
export async function readIdList(path: string, numbering: Numbering, { encoding, index1 }: ReadOptions): Promise<Id[]> {
  const input = await openText(path, encoding);
  const isKnown = (id: string): boolean => id !== "" && rowOfId(numbering, id) >= 0;
  const ids: Id[] = [];
  let number = 0;
  try {
    for await (const { text, ending } of cutIntoChunks(input.pieces)) {
      if (ending === "overlong") throw new MfError(`${input.name}:${number + 1}: the line is too long for an id`);
      for (const bytes of text
        .toString("latin1")
        .split(/\r\n?|\n/)
        .slice(0, -1)) {
        const place = `${input.name}:${++number}`;
        const line = decodeText(Buffer.from(bytes, "latin1")).trim();
        const id = unquote(isKnown(line) ? line : line.replace(/[,;\s]+$/, ""));
        if (id === "0" && index1) throw new MfError(`${place}: the id is 0, but ids start at 1 under --index1`);
        if (!isKnown(id)) {
          if (id === "" || line.startsWith("#") || (ids.length === 0 && isIdHeader(id))) continue;
          const [first, ...others] = line.split(/[,;|\s]+|::/);
          if (others.length > 0 && !line.endsWith('"') && (isKnown(first) || isIdHeader(first))) {
            throw new MfError(
              `${place}: expected one id a line, but found ${quote(line)}`,
              "Cut out the column of ids.",
            );
          }
        }
        ids.push(id);
      }
    }
  } finally {
    await input.pieces.return();
  }
  if (ids.length === 0) throw new MfError(`${input.name} holds no ids`);
  return ids;
}

export async function idsIn(source: IdSource, numbering: Numbering, options: ReadOptions): Promise<readonly Id[]> {
  return typeof source === "string" ? readIdList(source, numbering, options) : source;
}
