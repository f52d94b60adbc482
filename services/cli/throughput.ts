import type { QueueApi } from "../../src/api/queues.js";
import { SECOND } from "../../src/model/time.js";

/** Each costs a stream. */
const MOST_QUEUES = 100;

/** Attempts that ended, per second. */
export interface Rates {
  readonly successes: number;
  readonly failures: number;
}

interface Tally {
  successes: number;
  failures: number;
}

/** Counts outcomes as they happen. Counts of stored tasks would not do, since retention takes from them. */
export class Throughput {
  readonly #api: QueueApi;
  readonly #tallies = new Map<string, Tally>();
  #sampledAt = performance.now();

  /** Listens until `api` closes. */
  constructor(api: QueueApi) {
    this.#api = api;
  }

  /** The rates since the last sample. A queue that is new here has them from the next one. */
  sample(queues: readonly string[]): Map<string, Rates> {
    const seconds = (performance.now() - this.#sampledAt) / SECOND;
    this.#sampledAt = performance.now();
    const perSecond = (count: number): number => Math.round((count / seconds) * 10) / 10;
    const rates = new Map<string, Rates>();
    for (const [queue, tally] of this.#tallies) {
      rates.set(queue, { successes: perSecond(tally.successes), failures: perSecond(tally.failures) });
      Object.assign(tally, { successes: 0, failures: 0 });
    }
    for (const queue of queues) {
      if (!this.#tallies.has(queue) && this.#tallies.size < MOST_QUEUES) void this.#listen(queue);
    }
    return rates;
  }

  async #listen(queue: string): Promise<void> {
    const tally = { successes: 0, failures: 0 };
    this.#tallies.set(queue, tally);
    try {
      for await (const events of this.#api.watchQueue(queue)) {
        for (const { state } of events) {
          if (state !== "cancelled") tally[state === "succeeded" ? "successes" : "failures"]++;
        }
      }
    } catch {
      // The queue shows no rate, and the next sample listens again.
    }
    this.#tallies.delete(queue);
  }
}
