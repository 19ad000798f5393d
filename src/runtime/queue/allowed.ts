// The folders in which a worker does what a job asks.
import { realpathSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { attempt, MfError, UsageError } from "../errors.js";

export class AllowedFolders {
  private readonly folders: string[];

  constructor(paths: readonly string[]) {
    this.folders = paths.map((path) => {
      if (!attempt(() => statSync(path).isDirectory())) throw new UsageError(`--allow: ${path} is not a folder`);
      return join(realpathSync(path), sep);
    });
  }

  /** Returns the path without its symbolic links. The refusal does not tell whether it exists. */
  check(path: string): string {
    const real = attempt(() => realpathSync(path));
    if (real !== undefined && this.folders.some((folder) => join(real, sep).startsWith(folder))) return real;
    throw new MfError(`it finds no ${path} under the folders of its --allow`);
  }
}
