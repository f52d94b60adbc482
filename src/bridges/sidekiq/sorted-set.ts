// Sidekiq's sorted sets hold the jobs of all queues, so a bridge has to read them to find its own.
import { itemsOf } from "../../backends/redis/scripts.js";
import { SECOND, type Millis } from "../../model/time.js";
import type { Bridge, Lane } from "../bridge.js";
import { BATCH_JOBS } from "../inbox.js";
import { SCRIPTS } from "../scripts.js";

export interface SortedSetOptions {
  readonly key: string;
  /** Jobs that are due later than this stay where they are. */
  readonly ahead: Millis;
  /** `undefined` for a job that is not this bridge's. */
  readonly laneOf: (job: Buffer) => Lane | undefined;
}

/** Each round reads the page that is due soonest and one page further on, so a large set costs no more than a small one. */
export class SortedSet {
  readonly #bridge: Bridge;
  readonly #options: SortedSetOptions;
  #offset = BATCH_JOBS;

  constructor(bridge: Bridge, options: SortedSetOptions) {
    this.#bridge = bridge;
    this.#options = options;
  }

  /** Answers whether it found any job. */
  async sweep(): Promise<boolean> {
    const first = await this.#movePage(0);
    if (first.seen < BATCH_JOBS) return first.own > 0;
    const further = await this.#movePage(this.#offset);
    this.#offset = further.seen < BATCH_JOBS ? BATCH_JOBS : this.#offset + further.seen - further.own;
    return first.own + further.own > 0;
  }

  async #movePage(offset: number): Promise<{ seen: number; own: number }> {
    const { key, ahead, laneOf } = this.#options;
    const page = await this.#bridge.redis.run({
      script: SCRIPTS.readPage,
      keys: [key],
      args: [offset, BATCH_JOBS, ahead / SECOND],
    });
    const jobs = itemsOf(page).filter((job) => Buffer.isBuffer(job));
    const byLane = new Map<Lane, Buffer[]>();
    for (const job of jobs) {
      const lane = laneOf(job);
      if (lane) byLane.set(lane, [...(byLane.get(lane) ?? []), job]);
    }
    for (const [lane, args] of byLane)
      await this.#bridge.move(lane, { script: SCRIPTS.takeMembers, keys: [key], args });
    return { seen: jobs.length, own: [...byLane.values()].flat().length };
  }
}
