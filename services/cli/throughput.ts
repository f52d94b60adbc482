import type { QueueApi, Throughput } from "../../src/api/queues.js";
import { SECOND } from "../../src/model/time.js";

/** Attempts that ended, per second. */
export interface Rates {
  readonly successes: number;
  readonly failures: number;
}

/** Counts outcomes as they happen. Counts of stored tasks would not do, since retention takes from them. */
export class RateMeter {
  readonly #api: QueueApi;
  #unread: Throughput[] = [];
  #sampled: Throughput[] = [];
  /** Resolves at the first counts, or if there will be none. Missing while nothing listens. */
  #measured: Promise<void> | undefined;

  /** Listens from the first sample until `api` closes. */
  constructor(api: QueueApi) {
    this.#api = api;
  }

  /** The rates since the last sample, or the same again if no counts have come since. The first sample has none. */
  async sample(queues: readonly string[]): Promise<Map<string, Rates>> {
    if (this.#measured) await this.#measured;
    else this.#measured = new Promise((resolve) => void this.#listen(resolve));
    if (this.#unread.length > 0) this.#sampled = this.#unread.splice(0);
    return ratesOver(this.#sampled, queues);
  }

  async #listen(measured: () => void): Promise<void> {
    try {
      for await (const counts of this.#api.watchThroughput()) {
        if (counts.period === 0) continue;
        this.#unread.push(counts);
        measured();
      }
    } catch {
      // No rates are shown, and the next sample listens again.
    }
    this.#unread = [];
    this.#sampled = [];
    this.#measured = undefined;
    measured();
  }
}

function ratesOver(periods: readonly Throughput[], queues: readonly string[]): Map<string, Rates> {
  const seconds = periods.reduce((sum, { period }) => sum + period, 0) / SECOND;
  if (seconds === 0) return new Map();
  const sums = new Map(queues.map((queue) => [queue, { successes: 0, failures: 0 }]));
  for (const { name, succeeded, failed, retrying } of periods.flatMap((counts) => counts.queues)) {
    const sum = sums.get(name);
    if (sum) sums.set(name, { successes: sum.successes + succeeded, failures: sum.failures + failed + retrying });
  }
  const perSecond = (count: number): number => Math.round((count / seconds) * 10) / 10;
  return new Map(
    Array.from(sums, ([queue, sum]) => [
      queue,
      { successes: perSecond(sum.successes), failures: perSecond(sum.failures) },
    ]),
  );
}
