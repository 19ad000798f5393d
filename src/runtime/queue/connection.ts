// The way to Redis, for the coordinator and the workers alike. No message ever shows more of the URL than its host
// and database.
import type * as BullMq from "bullmq";
import type { Redis } from "ioredis";
import { errorCode, messageOf, MfError, UsageError } from "../errors.js";
import { COUNT, type Kind, option } from "../options.js";

export const DEFAULT_WAIT_SECONDS = 30;
const CONNECT_SECONDS = 10;

export const WAIT = option("--wait <seconds>", COUNT, "how long a queue may be without Redis, or without a worker");

/** Takes any text, since the refusal of a wrong one would repeat it. `connect` checks it. */
export const REDIS_URL: Kind<string> = {
  expected: "a URL such as redis://HOST:PORT",
  read: (value) => (typeof value === "string" ? value : undefined),
};

export interface Connection {
  readonly bullmq: typeof BullMq;
  readonly redis: Redis;
  /** As in "Redis at host:6379". */
  readonly name: string;
}

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // With a "/" or "#" in the password, a part of that would be taken for the host.
  const isPlain = url && /^(\/\d*)?$/.test(url.pathname) && url.hash === "" && !url.search.includes("@");
  if (url && isPlain && /^rediss?:$/.test(url.protocol) && url.hostname) return url;
  throw new UsageError(`the queue must be ${REDIS_URL.expected}`, "Percent-encode any punctuation in a password.");
}

/** Rejects with `late()` unless the promise settles in time. */
export async function within<T>(seconds: number, promise: Promise<T>, late: () => Error): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>(
    (_, reject) => (timer = setTimeout(() => reject(late()), Math.min(seconds * 1000, 2 ** 31 - 1))),
  );
  return Promise.race([promise, deadline]).finally(() => clearTimeout(timer));
}

export async function connect(text: string): Promise<Connection> {
  const url = parseUrl(text);
  const name = `Redis at ${url.host}${Number(url.pathname.slice(1)) > 0 ? url.pathname : ""}`;
  const [bullmq, { Redis }] = await Promise.all([import("bullmq"), import("ioredis")]).catch((error: unknown) => {
    if (!errorCode(error)?.endsWith("MODULE_NOT_FOUND")) throw error;
    throw new MfError("a queue needs the optional packages bullmq and ioredis", "Run: npm install bullmq ioredis");
  });

  // ioredis prefers a URL's empty password to an option, knows rediss:// in lower case only, and names no
  // server in TLS.
  if (!url.password && !url.searchParams.has("password")) {
    url.password = encodeURIComponent(process.env.MF_REDIS_PASSWORD ?? "");
  }
  const isAddress = /^[\d.]+$|^\[/.test(url.hostname);
  const tls = url.protocol === "rediss:" ? { servername: isAddress ? undefined : url.hostname } : undefined;
  const redis = new Redis(url.href, { lazyConnect: true, maxRetriesPerRequest: null, retryStrategy: () => 500, tls });
  const failure = new Promise<never>((_, reject) => redis.on("error", reject));
  failure.catch(() => {});
  try {
    await within(CONNECT_SECONDS, Promise.race([failure, redis.connect()]), () => new Error("it does not answer"));
    return { bullmq, redis, name };
  } catch (error) {
    redis.disconnect();
    throw new MfError(
      `cannot reach ${name}: ${messageOf(error) || errorCode(error)}`,
      "Check that it is running, and the URL.",
    );
  }
}
