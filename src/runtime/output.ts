// Results reach their place whole or not at all: a file is written beside its target, then renamed over it.
import { constants, rmSync, type Stats, write } from "node:fs";
import { access, type FileHandle, open, readdir, readlink, realpath, rename, rm, stat } from "node:fs/promises";
import { hostname } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { errorCode, MfError, systemFailure, UsageError } from "./errors.js";

/** Takes the next part of a result. The bytes may be reused once the promise settles. */
export type Write = (data: Uint8Array | string) => Promise<void>;

const writeSome = promisify(write);
const unfinishedFiles = new Set<string>();
let filesStarted = 0;

/** The descriptor that a path such as "-" or /dev/stdout stands for. Opening it anew would truncate a shell's `>>`. */
export function descriptorOf(path: string): number | undefined {
  if (path === "-" || path === "/dev/stdout") return 1;
  if (path === "/dev/stderr") return 2;
  const numbered = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path);
  return numbered ? Number(numbered[1]) : undefined;
}

async function statIfAny(path: string): Promise<Stats | undefined> {
  return stat(path).catch((error: unknown) => {
    if (errorCode(error) === "ENOENT") return undefined;
    throw error;
  });
}

/** The file behind any symbolic links, whether it exists yet or not. */
async function finalPath(path: string): Promise<string> {
  const folder = await realpath(dirname(path));
  const link = await readlink(path).catch(() => undefined);
  return link === undefined ? join(folder, basename(path)) : finalPath(resolve(folder, link));
}

/** Refuses, before the work starts, outputs that cannot be written or that would overwrite an input or each other. */
export async function checkOutputs(outputs: (string | undefined)[], inputs: (string | undefined)[]): Promise<void> {
  const sources = await Promise.all(
    inputs.flatMap((path) => (path ? stat(path === "-" ? "/dev/stdin" : path).catch(() => null) : [])),
  );
  const targets = new Set<string>();
  for (const path of outputs) {
    if (path === undefined || descriptorOf(path) !== undefined) continue;
    try {
      const existing = await statIfAny(path);
      if (existing?.isDirectory() || path.endsWith("/")) throw new MfError(`cannot write ${path}: it is a folder`);
      if (existing) await access(path, constants.W_OK);
      if (existing && !existing.isFile()) continue;
      if (existing && sources.some((source) => source?.dev === existing.dev && source.ino === existing.ino)) {
        throw new UsageError(`${path} is both an input and an output`, "Choose another name for the output.");
      }
      const target = await finalPath(path);
      if (targets.has(target)) throw new UsageError(`${path} is named for two outputs`);
      targets.add(target);
      await (await Draft.start(path)).discard();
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
    private readonly file?: FileHandle,
    private readonly move?: { from: string; to: string },
  ) {}

  static async start(path: string): Promise<Draft> {
    const descriptor = descriptorOf(path);
    if (descriptor !== undefined) return new Draft(descriptor === 1 ? "standard output" : path, descriptor);
    const existing = await statIfAny(path);
    if (existing && !existing.isFile()) {
      const device = await open(path, "w");
      return new Draft(path, device.fd, device);
    }

    const to = await finalPath(path);
    const prefix = `.${basename(to).slice(0, 40)}.${hostname()}.`;
    await removeAbandoned(dirname(to), prefix);
    const from = join(dirname(to), `${prefix}${process.pid}.${Date.now()}${filesStarted++}.partial`);
    unfinishedFiles.add(from);
    const file = await open(from, "wx", existing?.mode);
    if (existing) {
      // Not every user or file system can keep these, and the result matters more.
      await file.chown(existing.uid, existing.gid).catch(() => {});
      await file.chmod(existing.mode).catch(() => {});
    }
    return new Draft(path, file.fd, file, { from, to });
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
    if (this.move) await this.file?.sync().catch(this.fail);
    await this.file?.close().catch(this.fail);
  }

  async publish(): Promise<void> {
    if (this.move) await rename(this.move.from, this.move.to).catch(this.fail);
  }

  /** Removes whatever has not been published. */
  async discard(): Promise<void> {
    await this.file?.close().catch(() => {});
    if (!this.move) return;
    await rm(this.move.from, { force: true });
    unfinishedFiles.delete(this.move.from);
  }

  private readonly fail = (error: unknown): never => {
    throw systemFailure(`write ${this.name}`, error);
  };
}

/** SIGKILL gives a run no chance to tidy up, so the next run on the same target does it. */
async function removeAbandoned(folder: string, prefix: string): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    const owner = name.startsWith(prefix) && /^(\d+)\.\d+\.partial$/.exec(name.slice(prefix.length));
    if (owner && !isRunning(Number(owner[1]))) await rm(join(folder, name)).catch(() => {});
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
    for (const path of paths) {
      drafts.push(await Draft.start(path).catch((error) => Promise.reject(systemFailure(`write ${path}`, error))));
    }
    const result = await produce(drafts.map((draft) => draft.write));
    for (const draft of drafts) await draft.flush();
    for (const draft of drafts) await draft.publish();
    return result;
  } finally {
    for (const draft of drafts) await draft.discard();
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
  for (const path of unfinishedFiles) rmSync(path, { force: true });
}
