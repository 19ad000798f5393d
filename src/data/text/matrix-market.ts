// The coordinate format of Matrix Market: a banner, comments, a line of sizes, then triplets that count from 1.
import { MfError } from "../../runtime/errors.js";
import { missingValueColumn } from "../columns.js";
import type { ReadOptions } from "../options.js";
import type { Rules } from "../rules.js";
import { type Layout, plainLayout } from "./layout.js";
import { takeSample } from "./sample.js";

export function isMatrixMarket(text: Buffer): boolean {
  return text.toString("latin1", 0, 14).toLowerCase() === "%%matrixmarket";
}

export function matrixMarketLayout(
  name: string,
  text: Buffer,
  options: ReadOptions,
  given: Rules,
): { layout: Layout; declaredEntries: number } {
  const banner = text.toString("latin1", 0, 200).split(/[\r\n]/)[0];
  const [, object, format, field, symmetry] = banner.toLowerCase().trim().split(/\s+/);
  const isReadable = object === "matrix" && format === "coordinate" && field !== "complex" && symmetry === "general";
  if (!isReadable) {
    throw new MfError(
      `${name}:1: only general matrices in coordinate format can be read, with real, integer or pattern entries`,
      'List every entry. In SciPy: mmwrite(file, coo_matrix(m), symmetry="general").',
    );
  }
  const sizes = takeSample(text, " ").records.at(0);
  if (sizes?.fields.length !== 3 || !sizes.fields.every((size) => /^\d+$/.test(size))) {
    throw new MfError(`${name}:${sizes?.line ?? 1}: expected the numbers of rows, columns and entries`);
  }
  if (options.columns && !"1,2,3".startsWith(options.columns.join())) {
    throw new MfError(`${name} is a Matrix Market file, whose columns --columns cannot change`);
  }
  const hasValues = field !== "pattern";
  if (!hasValues && given.absent === undefined) throw missingValueColumn(`${name}:1`);

  // Under --index1, ids that count from 1 are what the user wants. Otherwise the file's row 1 is id 0.
  const idShift = options.index1 ? 0 : 1;
  const rules: Rules = { ...given, ids: "index", startsAtOne: "in a Matrix Market file", idShift };
  const width = hasValues ? 3 : 2;
  const layout = {
    ...plainLayout(rules),
    start: sizes.end,
    firstLine: sizes.line + 1,
    value: hasValues && !rules.ignored ? 2 : -1,
    fewestFields: width,
    mostFields: width,
  };
  return { layout, declaredEntries: Number(sizes.fields[2]) };
}
