// The inputs behind one path: a file, the files of a folder or a glob, those in a zip archive, or a workbook's sheet.
import { MfError } from "../../runtime/errors.js";
import { type Input, openInput } from "../../runtime/input.js";
import { isPassedOver, listFiles } from "./listing.js";
import { firstSheet, WORKBOOK } from "./workbook.js";
import { isZip, ZipArchive } from "./zip.js";

/** Each input is closed when the next is asked for. */
export async function* openParts(path: string): AsyncGenerator<Input, void> {
  for (const file of listFiles(path)) yield* partsOf(await openInput(file), 0);
}

/** An archive may hold workbooks, which are archives too. More depth is a trap, such as one that holds itself. */
const DEEPEST_ARCHIVE = 1;

async function* partsOf(input: Input, depth: number): AsyncGenerator<Input, void> {
  let archive: ZipArchive | undefined;
  try {
    if (!isZip(input.head) || depth > DEEPEST_ARCHIVE) return void (yield input);
    archive = await ZipArchive.open(input);
    if (archive.names.includes(WORKBOOK)) return yield* partsOf(await firstSheet(archive), depth);
    if (archive.names.some((name) => ["mimetype", "[Content_Types].xml"].includes(name))) {
      throw new MfError(`${input.name} is a workbook or a document, but not xlsx`, "Save the sheet as xlsx or CSV.");
    }
    const members = archive.names.filter((name) => !isPassedOver(name.replace(/^\.\//, "")));
    if (members.length === 0) throw new MfError(`${input.name}: the archive holds no data file`);
    for (const name of members) yield* partsOf(await archive.input(name), depth + 1);
  } finally {
    archive?.close();
    await input.pieces.return();
  }
}
