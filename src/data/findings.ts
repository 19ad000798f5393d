import type { Batch, Id } from "./batch.js";
import { checkId, Fault, type Rules } from "./rules.js";

/** What went wrong, or might have, in one batch. Line numbers count from the batch's `firstLine`. */
export interface Findings {
  badLines: number;
  firstFault?: { line: number; reason: string; hint?: string };
  /** Comments that would also read as ratings. */
  doubtfulComments: number;
  firstDoubtfulComment?: number;
}

export interface CheckedBatch {
  readonly batch: Batch;
  readonly findings: Findings;
}

export function noFindings(): Findings {
  return { badLines: 0, doubtfulComments: 0 };
}

export interface Rating {
  readonly user: Id;
  readonly item: Id;
  readonly value: number;
}

export function checkRating(rawUser: Id, rawItem: Id, value: number | Fault, rules: Rules): Rating | Fault {
  const user = checkId(rawUser, "user", rules);
  if (user instanceof Fault) return user;
  const item = checkId(rawItem, "item", rules);
  if (item instanceof Fault) return item;
  return value instanceof Fault ? value : { user, item, value };
}

/** A bad line keeps its place in the batch, so that predictions can stay aligned with their input. */
export function addRating({ batch, findings }: CheckedBatch, rating: Rating | Fault, line: number): void {
  if (!(rating instanceof Fault)) return batch.add(rating.user, rating.item, rating.value, line);
  batch.addBadLine();
  findings.badLines++;
  findings.firstFault ??= { line, reason: rating.reason, hint: rating.hint };
}
