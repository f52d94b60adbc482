import { SECOND, type Millis } from "../../model/time.js";
import { sleep, systemClock } from "../../ports/clock.js";
import type { Fifo } from "./fifo.js";

const PAUSE_AFTER_FAILURE: Millis = SECOND;

/** The receives that wait on a lane's queue. */
export interface Audience {
  isWaiting(): boolean;
  wake(): void;
  /** Fires when the broker closes. */
  readonly closed: AbortSignal;
}

/**
 * A long poll covers one SQS queue, and a receive covers many. So each lane that is found empty gets a long poll of its
 * own, which wakes the receives when a message comes. Until then they pass the lane by, at no cost.
 */
export class WatchedLane {
  readonly fifo: Fifo;
  readonly #audience: Audience;
  #lastTake: Promise<unknown> = Promise.resolve();
  #watching = false;
  /** Whether nothing is known to have come since the lane was found empty. */
  #quiet = false;

  constructor(fifo: Fifo, audience: Audience) {
    this.fifo = fifo;
    this.#audience = audience;
  }

  async put(bodies: readonly string[]): Promise<void> {
    await this.fifo.send(bodies);
    this.#tell();
  }

  /** One batch. Takes run in turn, since the queue would look empty to all but one of them. */
  take(max: number): Promise<string[]> {
    const taking = this.#lastTake.then(async () => {
      if (this.#quiet) return [];
      const bodies = await this.fifo.take(max);
      if (bodies.length === 0 && this.#audience.isWaiting()) void this.#watch();
      return bodies;
    });
    this.#lastTake = taking.catch(() => undefined);
    return taking;
  }

  async #watch(): Promise<void> {
    this.#quiet = true;
    if (this.#watching) return;
    this.#watching = true;
    try {
      while (this.#audience.isWaiting() && !(await this.fifo.peek()));
    } catch {
      // The receives find out for themselves what is wrong.
      await sleep(systemClock, PAUSE_AFTER_FAILURE, this.#audience.closed);
    }
    this.#watching = false;
    this.#tell();
  }

  #tell(): void {
    this.#quiet = false;
    this.#audience.wake();
  }
}
