// Splits text into records and fields, with the quoting rules of RFC 4180.
import { lastLineEnd, LINE_FEED, RETURN } from "../../runtime/chunks.js";
import { LIMITS } from "../../runtime/limits.js";
import { decodeText } from "../spelling.js";

const TAB = 0x09;
const SPACE = 0x20;
const QUOTE = 0x22;
const LONGEST_QUOTED_FIELD = LIMITS.lineBytes / 2;

/** "unfinished": a quote is still open where the text ends. Such a record, like a broken one, takes up one line. */
export type RecordKind = "fields" | "comment" | "broken" | "unfinished";

export function countLineEnds(text: Buffer, start = 0, end = text.length): number {
  let count = 0;
  for (let at = start; at < end; at++) {
    if (text[at] === LINE_FEED || (text[at] === RETURN && text[at + 1] !== LINE_FEED)) count++;
  }
  return count;
}

/** Reads one record at a time from text that ends with a line end. The separator " " means any run of blanks. */
export class RecordSplitter {
  /** Where the next record starts. */
  next = 0;
  private fieldCount = 0;
  /** The start and end of each field, quotes included. */
  private readonly bounds: number[] = [];
  private readonly mark: number;

  constructor(
    private readonly text: Buffer,
    private readonly separator: string,
  ) {
    this.mark = separator.charCodeAt(0);
  }

  split(start: number, allowComment = true): RecordKind {
    const at = this.skipPadding(start);
    const kind = allowComment && this.startsComment(at) ? "comment" : this.splitFields(at);
    if (kind !== "fields") this.endAt(this.lineEndFrom(at));
    return kind;
  }

  /** The fields of the record just split. */
  fields(): string[] {
    return Array.from({ length: this.fieldCount }, (_, field) => {
      const bytes = this.text.subarray(this.bounds[2 * field], this.bounds[2 * field + 1]);
      return bytes[0] === QUOTE ? decodeText(bytes.subarray(1, -1)).replaceAll('""', '"') : decodeText(bytes);
    });
  }

  private splitFields(start: number): RecordKind {
    const { text } = this;
    this.fieldCount = 0;
    for (let at = start; ;) {
      const end = text[at] === QUOTE ? this.endOfQuoted(at) : this.endOfBare(at);
      if (typeof end === "string") return end;
      this.bounds[2 * this.fieldCount] = at;
      this.bounds[2 * this.fieldCount++ + 1] = end;

      at = this.skipPadding(end);
      if (this.isLineEnd(at)) {
        this.endAt(at);
        return "fields";
      }
      if (!this.isSeparator(this.mark === SPACE ? end : at)) return "broken";
      if (this.mark !== SPACE) at = this.skipPadding(at + this.separator.length);
    }
  }

  private endOfBare(start: number): number {
    let end = start;
    while (!this.isLineEnd(end) && !this.isSeparator(end)) end++;
    while (end > start && this.isPadding(end - 1)) end--;
    return end;
  }

  private endOfQuoted(start: number): number | "broken" | "unfinished" {
    const { text } = this;
    for (let at = start + 1; at < text.length; at++) {
      if (at - start > LONGEST_QUOTED_FIELD) return "broken";
      if (text[at] === QUOTE && text[++at] !== QUOTE) return at;
    }
    return "unfinished";
  }

  private startsComment(at: number): boolean {
    const byte = this.text[at];
    return byte === 0x23 || byte === 0x25 || (byte === 0x2f && this.text[at + 1] === 0x2f); // #, % or //
  }

  private isSeparator(at: number): boolean {
    const byte = this.text[at];
    if (this.mark === SPACE) return byte === SPACE || byte === TAB;
    return byte === this.mark && (this.separator.length === 1 || this.text[at + 1] === this.mark);
  }

  private isPadding(at: number): boolean {
    return this.text[at] === SPACE || (this.text[at] === TAB && this.mark !== TAB);
  }

  private isLineEnd(at: number): boolean {
    return this.text[at] === LINE_FEED || this.text[at] === RETURN;
  }

  private skipPadding(at: number): number {
    while (this.isPadding(at)) at++;
    return at;
  }

  private lineEndFrom(at: number): number {
    while (!this.isLineEnd(at)) at++;
    return at;
  }

  private endAt(lineEnd: number): void {
    this.next = lineEnd + (this.text[lineEnd] === RETURN && this.text[lineEnd + 1] === LINE_FEED ? 2 : 1);
  }
}

/** The end of the last whole record, which is not the last line end if that lies inside a quoted field. */
export function lastRecordEnd(text: Buffer, separator: string): number {
  const lines = text.subarray(0, lastLineEnd(text));
  if (!lines.includes(QUOTE)) return lines.length;
  const splitter = new RecordSplitter(lines, separator);
  let start = 0;
  while (start < lines.length && splitter.split(start) !== "unfinished") start = splitter.next;
  return start;
}

/** True also for ",,", and for the end-of-file mark of old DOS programs. */
export function isEmptyRecord(fields: readonly string[]): boolean {
  return fields.every((field) => field.trim() === "" || field === "\x1a");
}
