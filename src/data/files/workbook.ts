// The first sheet of an xlsx workbook (ECMA-376) as CSV, with a line for each row.
import { posix } from "node:path";
import { MfError } from "../../runtime/errors.js";
import type { Input } from "../../runtime/input.js";
import { LIMITS } from "../../runtime/limits.js";
import { peek, type Pieces } from "../../runtime/pieces.js";
import { overlongCell, type XmlElement, xmlElements } from "./xml.js";
import type { ZipArchive } from "./zip.js";

export const WORKBOOK = "xl/workbook.xml";

const MOST_ROWS = 2 ** 20;
const MOST_SHARED_CHARACTERS = 2 ** 29;
const DAY_MILLISECONDS = 86_400_000;

/** What a sheet's cells refer to. */
interface Book {
  readonly strings: string[];
  /** By a cell's style. */
  readonly showsDate: boolean[];
  /** When day 0 began. */
  readonly epoch: number;
}

async function elementsNamed(archive: ZipArchive, member: string, ...names: string[]): Promise<XmlElement[]> {
  const found: XmlElement[] = [];
  for await (const elements of xmlElements(archive.name, archive.read(member))) {
    for (const element of elements) if (names.includes(element.name)) found.push(element);
  }
  return found;
}

/** A string may come in several runs, beside a guide to its pronunciation that is no part of it. */
function isRunOfText({ name, parent }: XmlElement): boolean {
  return name === "t" && parent?.name !== "rPh";
}

async function sharedStrings(archive: ZipArchive, member: string): Promise<string[]> {
  const strings: string[] = [];
  let [text, characters] = ["", 0];
  for await (const elements of xmlElements(archive.name, archive.read(member))) {
    for (const element of elements) {
      if (isRunOfText(element)) text += element.text;
      if (text.length > LIMITS.lineBytes) throw overlongCell(archive.name);
      if (element.name !== "si") continue;
      characters += text.length + 16;
      if (characters > MOST_SHARED_CHARACTERS) {
        throw new MfError(`${archive.name} holds too much text`, "Save it as CSV.");
      }
      strings.push(text);
      text = "";
    }
  }
  return strings;
}

/** A date is a number with a format for dates: one of the built-in ones, or a pattern with days, months or years. */
async function dateStyles(archive: ZipArchive, member: string): Promise<boolean[]> {
  const elements = await elementsNamed(archive, member, "numFmt", "xf");
  const patterns = new Map(
    elements.flatMap(({ attributes: { numFmtId, formatCode } }) => (formatCode ? [[numFmtId, formatCode]] : [])),
  );
  return elements
    .filter(({ parent }) => parent?.name === "cellXfs")
    .map(({ attributes: { numFmtId = "0" } }) => {
      const pattern = patterns.get(numFmtId)?.replace(/"[^"]*"|\[[^\]]*\]|\\./g, "");
      return pattern === undefined ? /^(1[4-7]|22|2[7-9]|3[0-6]|5[0-8])$/.test(numFmtId) : /[dy]/i.test(pattern);
    });
}

export async function firstSheet(archive: ZipArchive): Promise<Input> {
  const relations = await elementsNamed(archive, "xl/_rels/workbook.xml.rels", "Relationship");
  const related = (holds: (attributes: XmlElement["attributes"]) => boolean | undefined): string | undefined => {
    const target = relations.find(({ attributes }) => holds(attributes))?.attributes.Target;
    return target && posix.resolve("/xl", target).slice(1);
  };
  const about = await elementsNamed(archive, WORKBOOK, "sheet", "workbookPr");
  const sheet = about
    .filter(({ name, attributes }) => name === "sheet" && (attributes.state ?? "visible") === "visible")
    .map(({ attributes: { id } }) => related(({ Id, Type }) => Id === id && Type?.endsWith("/worksheet")))
    .find(Boolean);
  if (!sheet) throw new MfError(`${archive.name}: the workbook has no sheet`);

  const [strings, styles] = ["/sharedStrings", "/styles"].map((kind) => related(({ Type }) => Type?.endsWith(kind)));
  const countsFrom1904 = about.some(({ attributes }) => ["1", "true"].includes(attributes.date1904!));
  const book = {
    strings: strings ? await sharedStrings(archive, strings) : [],
    showsDate: styles ? await dateStyles(archive, styles) : [],
    epoch: countsFrom1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30),
  };
  return { name: archive.name, separator: ",", ...(await peek(sheetAsCsv(archive, sheet, book))) };
}

/** "AB12" is in column 27. */
function columnOf(reference: string): number {
  const letters = /^[A-Z]{0,3}/.exec(reference)![0];
  return [...letters].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

function csvField({ attributes: { t: type = "n", s: style } }: XmlElement, stored: string, book: Book): string {
  if (type === "n" && stored !== "" && book.showsDate[Number(style)]) {
    return new Date(book.epoch + Math.round(Number(stored) * DAY_MILLISECONDS)).toJSON() ?? stored;
  }
  const escaped = type === "s" && stored !== "" ? (book.strings[Number(stored)] ?? "") : stored;
  const text = escaped.replace(/_x([\dA-F]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

async function* sheetAsCsv(archive: ZipArchive, sheet: string, book: Book): Pieces {
  let [firstColumn, width, rows, rowLength] = [0, 0, 0, 0];
  let fields: string[] = [];
  let stored = "";
  // The mark outranks an --encoding that is meant for other files.
  let text = "\ufeff";
  for await (const elements of xmlElements(archive.name, archive.read(sheet))) {
    for (const element of elements) {
      const { name, attributes } = element;
      if (name === "dimension") {
        const [first, last = first] = (attributes.ref ?? "A").split(":").map(columnOf);
        [firstColumn, width] = [first, last + 1];
      } else if (name === "v" || isRunOfText(element)) {
        stored += element.text;
      } else if (name === "c") {
        const column = attributes.r ? columnOf(attributes.r) : fields.length;
        if (column < firstColumn) throw new MfError(`${archive.name}: cell ${attributes.r} lies outside its sheet`);
        fields[column] = csvField(element, stored, book);
        [stored, rowLength] = ["", rowLength + fields[column].length + 1];
      } else if (name === "row") {
        const emptyRows = Math.min(Math.max(Number(attributes.r) - rows - 1, 0) || 0, MOST_ROWS);
        fields.length = Math.max(fields.length, width);
        text += `${"\n".repeat(emptyRows)}${fields.slice(firstColumn).join()}\n`;
        [rows, fields, rowLength] = [rows + emptyRows + 1, [], 0];
      }
      if (rowLength + stored.length > LIMITS.lineBytes) throw overlongCell(`${archive.name}:${rows + 1}`);
      if (text.length < 2 ** 16) continue;
      yield Buffer.from(text);
      text = "";
    }
  }
  yield Buffer.from(text);
}
