// Numbers and users' text as they appear in messages and output.

// Control codes, and the characters that reorder or break a line on a terminal.
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

export function isPrintable(text: string): boolean {
  return text.search(UNPRINTABLE) < 0;
}

/** As in "\u001b". */
export function asEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

export function escapeUnprintable(text: string): string {
  return text.replace(UNPRINTABLE, asEscape);
}

/** A JSON string that is also safe on a terminal. */
export function jsonString(text: string): string {
  return escapeUnprintable(JSON.stringify(text));
}

/** Text from a file, quoted and shortened for a message. */
export function quote(text: string): string {
  return jsonString(text.length > 40 ? `${text.slice(0, 40)}…` : text);
}

// toLocaleString would load the locale data, which takes longer than a small run.
export function withCommas(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** "1 line", "2,048 lines" */
export function counted(count: number, noun: string): string {
  return `${withCommas(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function gibibytes(bytes: number): string {
  return `${(bytes / 2 ** 30).toFixed(1)} GiB`;
}

/** "a, b or c" */
export function alternatives(words: readonly (string | number)[]): string {
  return words.length < 2 ? words.join("") : `${words.slice(0, -1).join(", ")} or ${words.at(-1)}`;
}

/** A number with six significant digits at most. */
export function sixDigits(value: number): string {
  return String(Number(value.toPrecision(6)));
}

export function twoDigits(value: number): number {
  return Number(value.toPrecision(2));
}

export function threeDigits(value: number): number {
  return Number(value.toPrecision(3));
}
