// Which workers are there. They say so in keys beside the queue's own: managed servers forbid CLIENT LIST, and that
// would also count the workers of other databases.
import { hostname } from "node:os";
import type { Redis } from "ioredis";
import { sum } from "../../runtime/arrays.js";
import { freshSeed } from "../../runtime/random.js";
import { QUEUE_NAME } from "./connection.js";

const ROSTER = `bull:${QUEUE_NAME}:roster`;
/** A worker that has said nothing for this long is gone. Redis keeps the time, so the machines' clocks may differ. */
const SILENCE_SECONDS = 8;

export class Presence {
  private readonly key = `${ROSTER}:${hostname()}:${process.pid}:${freshSeed()}`;

  constructor(
    private readonly redis: Redis,
    private readonly threads: number,
  ) {}

  async announce(): Promise<void> {
    await this.redis.set(this.key, this.threads, "EX", SILENCE_SECONDS);
    await this.redis.sadd(ROSTER, this.key);
  }
}

/** How many trials the workers can run at once. */
export async function countThreads(redis: Redis): Promise<number> {
  const threadsOf = async (key: string): Promise<number> => {
    const threads = await redis.get(key);
    if (threads === null) await redis.srem(ROSTER, key);
    return Number(threads) || 0;
  };
  return sum(await Promise.all((await redis.smembers(ROSTER)).map(threadsOf)));
}
