import { getSystemErrorMap } from "node:util";

/** A failure that the user can act on: the message says what happened and where, the hint what to do. */
export class MfError extends Error {
  override name = "MfError";

  constructor(
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

/** A wrong call: an unknown option, a value out of range, or options that do not go together. */
export class UsageError extends MfError {
  override name = "UsageError";
}

/** Receives what the user should know about a run that goes on. A warning says that the result is probably unwanted. */
export type Notify = (message: string, level?: "warning") => void;

/** For a step whose failure does not matter. */
export function attempt<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error ? (error as NodeJS.ErrnoException).code : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Restates a failed system call, as in "cannot read train.txt: no such file or directory". */
export function systemFailure(attempt: string, error: unknown, hint?: string): MfError {
  if (error instanceof MfError) return error;
  const errno = (error as NodeJS.ErrnoException).errno;
  const reason = errorCode(error) === "EISDIR" ? "it is a folder" : errno && getSystemErrorMap().get(errno)?.[1];
  const failure = new MfError(`cannot ${attempt}: ${reason || messageOf(error)}`, hint);
  failure.cause = error;
  return failure;
}
