import type { Notify } from "../runtime/errors.js";
import type { Pool } from "../runtime/pool.js";
import type { ReadOptions } from "./options.js";
import type { ValueRule } from "./rules.js";

/** What all the steps of a run share. */
export interface Context {
  readonly pool: Pool;
  readonly notify: Notify;
}

/** How one source is to be read. */
export interface Reading extends Context {
  readonly options: ReadOptions;
  readonly values: ValueRule;
  /** Whether the batches go to a RatingsBuilder, whose work the parsing threads can share. */
  readonly numbersIds?: boolean;
}
