// Results reach their place whole or not at all: a file is written beside its target, then renamed over it.
// Only calls that can wait are asynchronous, so that no signal handler runs between making a file and listing it.
import fs, { type Stats } from "node:fs";
import { hostname } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { errorCode, MfError, systemFailure, UsageError } from "./errors.js";

/** Takes the next part of a result. The bytes may be reused once the promise settles. */
export type Write = (data: Uint8Array | string) => Promise<void>;

const openDevice = promisify(fs.open);
const writeSome = promisify(fs.write);
const syncToDisk = promisify(fs.fsync);
const unfinishedFiles = new Set<string>();
let filesStarted = 0;

/** The descriptor that a path such as "-" or /dev/stdout stands for. Opening it anew would truncate a shell's `>>`. */
export function descriptorOf(path: string): number | undefined {
  if (path === "-" || path === "/dev/stdout") return 1;
  if (path === "/dev/stderr") return 2;
  const numbered = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path);
  return numbered ? Number(numbered[1]) : undefined;
}

/** For a step whose failure does not matter. */
function attempt<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}

function statIfAny(path: string): Stats | undefined {
  return fs.statSync(path, { throwIfNoEntry: false });
}

/** The file behind any symbolic links, whether it exists yet or not. */
function finalPath(path: string): string {
  const folder = fs.realpathSync.native(dirname(path));
  const link = attempt(() => fs.readlinkSync(path));
  return link === undefined ? join(folder, basename(path)) : finalPath(resolve(folder, link));
}

/** Refuses, before the work starts, outputs that cannot be written or that would overwrite an input or each other. */
export function checkOutputs(outputs: (string | undefined)[], inputs: (string | undefined)[]): void {
  const sources = inputs.map((path) => path && attempt(() => fs.statSync(path === "-" ? "/dev/stdin" : path)));
  const targets = new Set<string>();
  for (const path of outputs) {
    if (path === undefined || descriptorOf(path) !== undefined) continue;
    try {
      const existing = statIfAny(path);
      if (existing?.isDirectory() || path.endsWith("/")) throw new MfError(`cannot write ${path}: it is a folder`);
      if (existing) fs.accessSync(path, fs.constants.W_OK);
      if (existing && !existing.isFile()) continue;
      if (existing && sources.some((source) => source && source.dev === existing.dev && source.ino === existing.ino)) {
        throw new UsageError(`${path} is both an input and an output`, "Choose another name for the output.");
      }
      const target = finalPath(path);
      if (targets.has(target)) throw new UsageError(`${path} is named for two outputs`);
      targets.add(target);
      Draft.beside(path, existing).discard();
    } catch (error) {
      throw systemFailure(`write ${path}`, error);
    }
  }
}

/** An output while it is written. Pipes and devices cannot be replaced, so they are written in place. */
class Draft {
  private constructor(
    private readonly name: string,
    private readonly descriptor: number,
    private mustClose: boolean,
    private readonly move?: { from: string; to: string },
  ) {}

  static async start(path: string): Promise<Draft> {
    const descriptor = descriptorOf(path);
    if (descriptor !== undefined) return new Draft(descriptor === 1 ? "standard output" : path, descriptor, false);
    try {
      const existing = statIfAny(path);
      if (existing && !existing.isFile()) return new Draft(path, await openDevice(path, "w"), true);
      return Draft.beside(path, existing);
    } catch (error) {
      throw systemFailure(`write ${path}`, error);
    }
  }

  static beside(path: string, existing: Stats | undefined): Draft {
    const to = finalPath(path);
    const prefix = `.${basename(to).slice(0, 40)}.${hostname()}.`;
    removeAbandoned(dirname(to), prefix);
    const from = join(dirname(to), `${prefix}${process.pid}.${Date.now()}${filesStarted++}.partial`);
    const descriptor = fs.openSync(from, "wx", existing?.mode);
    unfinishedFiles.add(from);
    if (existing) {
      // Not every user or file system can keep these, and the result matters more.
      attempt(() => fs.fchownSync(descriptor, existing.uid, existing.gid));
      attempt(() => fs.fchmodSync(descriptor, existing.mode));
    }
    return new Draft(path, descriptor, true, { from, to });
  }

  readonly write: Write = async (data) => {
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    for (let done = 0; done < bytes.length;) {
      try {
        done += (await writeSome(this.descriptor, bytes, done)).bytesWritten;
      } catch (error) {
        // A pipe that another program has made non-blocking is full.
        if (errorCode(error) !== "EAGAIN") this.fail(error);
        await sleep(1);
      }
    }
  };

  async flush(): Promise<void> {
    try {
      if (this.move) await syncToDisk(this.descriptor);
      this.close();
    } catch (error) {
      this.fail(error);
    }
  }

  publish(): void {
    try {
      if (this.move) fs.renameSync(this.move.from, this.move.to);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Removes whatever has not been published. */
  discard(): void {
    attempt(() => this.close());
    if (this.move) removeUnfinished(this.move.from);
  }

  private close(): void {
    if (!this.mustClose) return;
    this.mustClose = false;
    fs.closeSync(this.descriptor);
  }

  private fail(error: unknown): never {
    throw systemFailure(`write ${this.name}`, error);
  }
}

function removeUnfinished(path: string): void {
  attempt(() => fs.unlinkSync(path));
  unfinishedFiles.delete(path);
}

/** SIGKILL gives a run no chance to tidy up, so the next run on the same target does it. */
function removeAbandoned(folder: string, prefix: string): void {
  for (const name of attempt(() => fs.readdirSync(folder)) ?? []) {
    const owner = name.startsWith(prefix) && /^(\d+)\.\d+\.partial$/.exec(name.slice(prefix.length));
    if (owner && !isRunning(Number(owner[1]))) removeUnfinished(join(folder, name));
  }
}

function isRunning(processId: number): boolean {
  try {
    return process.kill(processId, 0);
  } catch (error) {
    return errorCode(error) !== "ESRCH";
  }
}

/** Writes several outputs, and replaces none of them before all are complete. */
export async function writeOutputs<T>(paths: string[], produce: (writes: Write[]) => Promise<T>): Promise<T> {
  const drafts: Draft[] = [];
  try {
    for (const path of paths) drafts.push(await Draft.start(path));
    const result = await produce(drafts.map((draft) => draft.write));
    for (const draft of drafts) await draft.flush();
    for (const draft of drafts) draft.publish();
    return result;
  } finally {
    for (const draft of drafts) draft.discard();
  }
}

export function writeOutput<T>(path: string, produce: (write: Write) => Promise<T>): Promise<T> {
  return writeOutputs([path], ([write]) => produce(write));
}

/** An output that the user may or may not have asked for. */
export type Result = readonly [path: string | undefined, produce: (write: Write) => Promise<void>];

export function writeResults(results: Result[]): Promise<void> {
  const wanted = results.flatMap(([path, produce]) => (path === undefined ? [] : [{ path, produce }]));
  return writeOutputs(
    wanted.map(({ path }) => path),
    async (writes) => {
      for (const [index, { produce }] of wanted.entries()) await produce(writes[index]);
    },
  );
}

/** Writes lines that come without their ends, a few thousand at a time. */
export async function writeLines(write: Write, lines: Iterable<string>): Promise<void> {
  let pending = "";
  for (const line of lines) {
    pending += `${line}\n`;
    if (pending.length < 2 ** 18) continue;
    await write(pending);
    pending = "";
  }
  await write(pending);
}

/** For a process that is about to die. */
export function removeUnfinishedFiles(): void {
  unfinishedFiles.forEach(removeUnfinished);
}
