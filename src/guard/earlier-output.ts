// How each output that can pass for ratings or a model is known as an earlier run's. The formats carry no mark, so
// lists, predictions and factors are known by their numbers: a model's have six digits, and people's ratings few.
import { existsSync, statSync } from "node:fs";
import { isModelText } from "../data/layouts/index.js";
import { openText } from "../data/text/encoding.js";
import { column, distinct, shareOf } from "../data/text/fields.js";
import { destinationsOf, type ExportOptions } from "../model/export/export.js";
import { parseHeader } from "../model/header.js";
import type { Model } from "../model/model.js";
import { attempt } from "../runtime/errors.js";
import { isStandardInput } from "../runtime/input.js";
import { isDecimal } from "../runtime/options.js";
import { HEAD_BYTES, startsWith } from "../runtime/pieces.js";
import { sixDigits } from "../runtime/wording.js";

export type Recogniser = (file: { readonly path: string; readonly head: Buffer }) => boolean | Promise<boolean>;

export interface Output {
  /** Undefined if it was not asked for. */
  readonly path: string | undefined;
  /** For an output that can look like ratings or a model: whether an earlier run could have written this one. */
  readonly isEarlier?: Recogniser;
}

/** What the model of a run may score, beside numbers of many digits. */
interface Scoring {
  readonly signs: boolean;
  /** Its factors are round numbers, as in a model made by hand. */
  readonly anything: boolean;
  readonly mean?: number;
}

/** A model's path, or the model. */
type Scorer = string | Model;

const hasManyDigits = (number: string): boolean => number.replace(/e.*|\D/g, "").replace(/^0+/, "").length >= 5;

async function scoringOf(model: Scorer): Promise<Scoring> {
  if (typeof model !== "string") return { signs: model.loss.family === "binary", anything: false, mean: model.mean };
  // A pipe can be read only once.
  if (!attempt(() => statSync(model).isFile()) || isStandardInput(model)) return { signs: true, anything: false };
  const input = await openText(model);
  await input.pieces.return();
  const { loss, mean, bytes } = parseHeader(input, () => {});
  const rows = input.head.toString("latin1", bytes).match(/(?<=^[pq]\d+ T ).*/gm) ?? [];
  const factors = rows.flatMap((row) => row.split(" ")).filter((factor) => Number(factor) !== 0);
  return { signs: loss.family === "binary", anything: factors.length > 0 && !factors.some(hasManyDigits), mean };
}

function rowsOf(head: Buffer, separator: string): string[][] {
  // A row of 4,096 factors fits.
  const lines = head.toString("utf8", 0, HEAD_BYTES).split("\n");
  return (lines.length > 1 ? lines.slice(0, -1) : lines).map((line) => line.split(separator));
}

/** Whether these are written as we write numbers, and are what the model would give. */
async function areScores(numbers: string[], model: Scorer): Promise<boolean> {
  const finite = [...new Set(numbers)].filter((number) => !["NaN", "inf", "-inf", "0"].includes(number));
  const isOurs = (number: string): boolean =>
    isDecimal(number) && Number(sixDigits(Number(number))) === Number(number) && !/\.\d*0(e|$)|^\+|E/.test(number);
  if (!finite.every(isOurs)) return false;
  if (finite.length === 0 || shareOf(finite, (number) => hasManyDigits(number) && /[.e]/.test(number)) >= 0.4) {
    return true;
  }
  const { signs, anything, mean = NaN } = await scoringOf(model);
  const isMean = (number: string): boolean => !Number.isInteger(mean) && number === sixDigits(mean);
  // A model of large counts has its six digits before the point.
  const areLarge = Math.abs(mean) >= 1e4 && shareOf(finite, hasManyDigits) > 0.9;
  return anything || areLarge || finite.every((number) => isMean(number) || (signs && Math.abs(Number(number)) === 1));
}

export const isModel: Recogniser = ({ head }) => isModelText(head);

export const isModelWithoutUsers: Recogniser = ({ head }) => /^f \d+\nm 0\n/.test(head.toString("latin1", 0, 16));

export function isPredictionsOf(model: Scorer): Recogniser {
  return ({ head }) => {
    const rows = rowsOf(head, "\t");
    if (rows.every((fields) => fields.length === 1)) return rows.every(([text]) => isDecimal(text) || text === "NaN");
    return rows.every((fields) => fields.length === 3) && areScores(column(rows, 2), model);
  };
}

/** Each list is in one piece, with its best first. */
export function isListsOf(model: Scorer, areNeighbours: boolean): Recogniser {
  return ({ head }) => {
    if (/^\{"(user|item)":[^\n]*,"(items|users)":\[/.test(head.toString("utf8", 0, HEAD_BYTES))) return true;
    const rows = rowsOf(head, "\t");
    if (!rows.every((fields) => fields.length === 3 && isDecimal(fields[2]))) return false;
    const starts = rows.flatMap(([id], at) => (id === rows[at - 1]?.[0] ? [] : at));
    const descends = rows.every(
      ([id, , score], at) => id !== rows[at - 1]?.[0] || Number(score) <= Number(rows[at - 1][2]),
    );
    if (!descends || distinct(column(rows, 0)) < starts.length) return false;
    // Cosines can all be 1, but then every list has the same length.
    const areAlike = starts.every((start, list) => start === list * (starts[1] ?? 0));
    const areCosines = rows.every(([id, other, score]) => id !== other && Math.abs(Number(score)) <= 1);
    return (areNeighbours && areAlike && areCosines) || areScores(column(rows, 2), model);
  };
}

/** Any format of mf-export: factors, their ids, clusters or centroids. */
export function isExportOf(model: Scorer): Recogniser {
  return async ({ path, head }) => {
    if (startsWith(head, "PAR1")) return /^id,f1(,|$)/.test((await parquetColumns(path)).join());
    const text = head.toString("utf8", 0, HEAD_BYTES);
    const opening = /^(id,f1[,\n]|id,cluster\n|cluster,size,f1[,\n]|\{"id":[^\n]*,"factors":\[)/;
    if (opening.test(text) || (startsWith(head, "\x93NUMPY") && text.includes("'descr': '<f4'"))) return true;
    const rows = rowsOf(head, " ");
    const startsWithIds = rows.every(([first]) => /^\d+$/.test(first)) && rows.some(([first]) => first !== "0");
    if (distinct(rows.map(({ length }) => length)) > 1) return false;
    return (!startsWithIds || (await scoringOf(model)).anything) && areScores(rows.flat(), model);
  };
}

/** Labels may hold any mark but a tab, so the ids beside a NumPy file are known by that file. */
export function isIdsBeside(factors: string): Recogniser {
  return ({ head }) => existsSync(factors) && !head.includes("\t");
}

export function startsWithText(opening: string): Recogniser {
  return ({ head }) => startsWith(head, opening);
}

async function parquetColumns(path: string): Promise<string[]> {
  const { asyncBufferFromFile, parquetMetadataAsync } = await import("hyparquet");
  const metadata = await parquetMetadataAsync(await asyncBufferFromFile(path)).catch(() => undefined);
  return metadata?.schema.slice(1).map(({ name }) => name) ?? [];
}

/** The files of one export: the factors, and for npy their ids. */
export function exportOutputs(options: ExportOptions, model: Scorer): Output[] {
  return destinationsOf(options).flatMap(({ paths: [factors, ids] }) => [
    { path: factors, isEarlier: isExportOf(model) },
    { path: ids, isEarlier: isIdsBeside(factors) },
  ]);
}
