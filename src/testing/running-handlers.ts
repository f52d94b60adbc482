import type { Millis } from "../model/time.js";
import { sleep, systemClock } from "../ports/clock.js";
import type { AttemptFacts } from "../worker/context.js";
import type { WorkerListener } from "../worker/events.js";

/**
 * Handlers run in real time, and one that is busy looks the same as one that waits for the test. So each is waited for
 * until it has run for `patience`, and from then on is taken to be waiting.
 */
export class RunningHandlers implements WorkerListener {
  readonly #patience: Millis;
  readonly #startedAt = new Map<AttemptFacts, Millis>();
  #ended = new AbortController();

  constructor(patience: Millis) {
    this.#patience = patience;
  }

  attemptStarted(attempt: AttemptFacts): void {
    this.#startedAt.set(attempt, systemClock.elapsed());
  }

  attemptEnded(attempt: AttemptFacts): void {
    if (this.#startedAt.delete(attempt)) this.#ended.abort();
  }

  /** Waits until an attempt ends, or until the oldest that is busy has run out of patience. `false` if none is busy. */
  async waitForOne(): Promise<boolean> {
    for (const [attempt, startedAt] of this.#startedAt) {
      const left = startedAt + this.#patience - systemClock.elapsed();
      if (left > 0) {
        if (this.#ended.signal.aborted) this.#ended = new AbortController();
        await sleep(systemClock, left, this.#ended.signal);
        return true;
      }
      this.#startedAt.delete(attempt);
    }
    return false;
  }
}
