// What a training method is, and what it is given.
import type { Loss } from "../model/losses.js";
import type { Model } from "../model/model.js";
import type { Heap } from "../runtime/heap.js";
import type { Pool } from "../runtime/pool.js";
import type { ModelOptions } from "./options.js";
import type { TrainingSet } from "./training-set.js";

type Defaulted = Exclude<keyof ModelOptions, "bins" | "minCount">;

/** Options with their defaults filled in. Plain data. */
export type Settings = Required<Pick<ModelOptions, Defaulted>> & Omit<ModelOptions, Defaulted>;

export interface Training {
  readonly data: TrainingSet;
  readonly settings: Settings;
  readonly loss: Loss;
  readonly heap: Heap;
  readonly pool: Pool;
  /** A model to go on from, whose rows are numbered as the data's. */
  readonly start?: Model;
  /** Fit the new rows alone, and leave those of `start` as they are. */
  readonly holdsKnownRows?: boolean;
}

/** A measure of fit. That of loss 12 is a sum of two parts, for the observed cells and for the unobserved. */
export interface Measure {
  readonly value: number;
  readonly parts?: readonly [observed: number, unobserved: number];
}

export interface Fit {
  readonly training: Measure;
  /** Loss plus penalties, in the units of the input. Not finite if training has diverged. */
  readonly objective: number;
}

export interface Learner {
  iterate(iteration: number): Promise<Fit>;
  /** Writes the present factors into the rows that are trained. */
  writeTo(model: Model): void;
  /** See Origin. */
  derived?(): Record<string, number>;
}
