import type { Instant, Millis } from "../model/time.js";
import type { Clock } from "../ports/clock.js";

interface Timer {
  readonly at: Millis;
  readonly callback: () => void;
}

/** A clock that stands still until it is moved. Timers fire in the order of their times, then of their making. */
export class ManualClock implements Clock {
  readonly #start: Instant;
  #elapsed: Millis = 0;
  /** Latest first, so that firing takes from the end. */
  readonly #timers: Timer[] = [];
  #requests = 0;
  #deferred = 0;

  constructor(start: Instant) {
    this.#start = start;
  }

  now(): Instant {
    return this.#start + this.#elapsed;
  }

  elapsed(): Millis {
    return this.#elapsed;
  }

  /** A timer with no delay needs no time to pass, so it fires by itself. */
  after(delay: Millis, callback: () => void): () => void {
    if (delay <= 0) {
      let wanted = true;
      this.defer(() => {
        if (wanted) callback();
      });
      return () => void (wanted = false);
    }
    this.#requests++;
    const timer = { at: this.#elapsed + Math.ceil(delay), callback };
    this.#timers.splice(this.#placeOf(timer.at), 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer, this.#placeOf(timer.at));
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  defer(callback: () => void): void {
    this.#requests++;
    this.#deferred++;
    setImmediate(() => {
      this.#deferred--;
      callback();
    });
  }

  /** Moves to the next timer and fires it. If none is due by `until`, moves there instead, and answers `false`. */
  step(until: Instant): boolean {
    const limit = until - this.#start;
    const next = this.#timers.at(-1);
    if (next === undefined || next.at > limit) {
      if (Number.isFinite(limit)) this.#elapsed = Math.max(this.#elapsed, limit);
      return false;
    }
    this.#timers.pop();
    this.#elapsed = next.at;
    next.callback();
    return true;
  }

  /** Lets one turn of the event loop pass, and answers whether nothing used this clock's timers in it. */
  async isQuietForATurn(): Promise<boolean> {
    const [requests, deferred] = [this.#requests, this.#deferred];
    await new Promise((resolve) => setImmediate(resolve));
    return deferred === 0 && requests === this.#requests;
  }

  /** The index of the first timer that is due at `at` or sooner. */
  #placeOf(at: Millis): number {
    let [low, high] = [0, this.#timers.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.#timers[middle]?.at ?? 0) > at) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
