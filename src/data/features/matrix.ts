// A table of features as a sparse matrix.
import { range, sharedArray, sharedCopy, sum } from "../../runtime/arrays.js";
import { encoderOf, type FeatureColumn, type Presence } from "./kinds.js";
import type { Cell } from "./sheet.js";
import type { FeatureTable } from "./table.js";

/** The features of table row r are members[starts[r]] up to the next start. They are numbered through all columns. */
export interface FeatureMatrix {
  readonly starts: Uint32Array;
  readonly members: Int32Array;
  readonly weights: Float32Array;
}

export function countFeatures(columns: readonly FeatureColumn[]): number {
  return sum(columns.map(({ values }) => values.length));
}

/** Returns a function from one id's cells to its features. */
export function rowEncoder(columns: readonly FeatureColumn[]): (cellOf: (column: string) => Cell) => Presence[] {
  const encoders = columns.map((column, at) => ({
    name: column.name,
    encode: encoderOf(column),
    first: countFeatures(columns.slice(0, at)),
  }));
  return (cellOf) => {
    const features: Presence[] = [];
    for (const { name, encode, first } of encoders) {
      for (const [value, weight] of encode(cellOf(name))) features.push([first + value, weight]);
    }
    return features;
  };
}

export function matrixOf({ header, rows }: FeatureTable, columns: readonly FeatureColumn[]): FeatureMatrix {
  const [encode, placeOf] = [rowEncoder(columns), new Map(header.map((name, at) => [name, at]))];
  const [starts, members, weights] = [sharedArray(Uint32Array, rows.length + 1), [] as number[], [] as number[]];
  rows.forEach((cells, row) => {
    for (const [feature, weight] of encode((name) => cells[placeOf.get(name)!] ?? "")) {
      members.push(feature);
      weights.push(weight);
    }
    starts[row + 1] = members.length;
  });
  return { starts, members: sharedCopy(Int32Array.from(members)), weights: sharedCopy(Float32Array.from(weights)) };
}

export function featuresOfRow({ starts, members, weights }: FeatureMatrix, row: number): Presence[] {
  return range(starts[row + 1] - starts[row]).map((at) => [members[starts[row] + at], weights[starts[row] + at]]);
}
