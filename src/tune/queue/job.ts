// A trial as it travels: data only, and checked on arrival by the rules that the commands apply to their flags.
import type { Stats } from "node:fs";
import { stat } from "node:fs/promises";
import { isAbsolute } from "node:path";
import { listFiles } from "../../data/files/listing.js";
import { HOLDOUT, type Holdout } from "../../data/hold-out.js";
import { READ_OPTIONS, type ReadOptions } from "../../data/options.js";
import { MfError, systemFailure } from "../../runtime/errors.js";
import { isObject } from "../../runtime/json.js";
import { checkOptions, checkValue, type Kind, SEED, wholeNumber } from "../../runtime/options.js";
import { packageVersion } from "../../runtime/version.js";
import { quote } from "../../runtime/wording.js";
import { CRITERION } from "../../score/criteria.js";
import { FOLDS, MODEL_OPTIONS } from "../../train/options.js";
import { recordedOptions, resolveSettings } from "../../train/settings.js";
import type { Trial } from "../trial.js";

/** Where every machine finds the data, and what they must hash to. */
export interface SharedData {
  readonly path: string;
  readonly trust?: string;
  readonly reading: ReadOptions;
  readonly hash: string;
  readonly folds: number | Holdout;
}

export function toJob(data: SharedData, { settings, fold, criterion }: Trial): object {
  return {
    version: packageVersion(),
    ...data,
    options: recordedOptions(settings),
    seed: settings.seed,
    fold,
    criterion,
  };
}

const ABSOLUTE_PATH: Kind<string> = {
  expected: "an absolute path",
  read: (value) => (typeof value === "string" && isAbsolute(value) ? value : undefined),
};

const HASH: Kind<string> = {
  expected: "a SHA-256 hash",
  read: (value) => (typeof value === "string" && /^[\da-f]{64}$/.test(value) ? value : undefined),
};

const OBJECT: Kind<object> = { expected: "an object", read: (value) => (isObject(value) ? value : undefined) };

export function fromJob(job: unknown): { data: SharedData; trial: Trial } {
  if (!isObject(job)) throw new MfError("the job is not a trial");
  if (job.version !== packageVersion()) {
    throw new MfError(
      `it runs mf-train ${packageVersion()}, and the job is from version ${quote(String(job.version))}`,
    );
  }
  const field = <T>(name: string, kind: Kind<T>): T => checkValue(kind, `the job's ${name}`, job[name]);
  const optional = <T>(name: string, kind: Kind<T>): T | undefined =>
    job[name] === undefined ? undefined : field(name, kind);
  const folds = HOLDOUT.read(job.folds) ?? field("folds", FOLDS);
  const options = { ...checkOptions(MODEL_OPTIONS, field("options", OBJECT)), seed: field("seed", SEED) };
  return {
    data: {
      path: field("path", ABSOLUTE_PATH),
      trust: optional("trust", ABSOLUTE_PATH),
      reading: checkOptions(READ_OPTIONS, field("reading", OBJECT)),
      hash: field("hash", HASH),
      folds,
    },
    trial: {
      settings: resolveSettings(options, () => {}),
      fold: field("fold", wholeNumber(0, typeof folds === "number" ? folds - 1 : 0)),
      criterion: optional("criterion", CRITERION),
    },
  };
}

/** Only these can be read twice, and on another machine. */
export async function isInPlainFiles(path: string): Promise<boolean> {
  const statOf = (file: string): Promise<Stats> =>
    stat(file).catch((error) => Promise.reject(systemFailure(`read ${file}`, error)));
  return (await Promise.all(listFiles(path).map(statOf))).every((stats) => stats.isFile());
}
