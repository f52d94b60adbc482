import { LIMITS } from "../../model/limits.js";
import type { Millis } from "../../model/time.js";
import type { Offer } from "./offers.js";

/** A shelf holds as many offers as its queue has finished in this long. */
const PACE_WINDOW: Millis = 20;

/**
 * One queue's offers, received and read ahead of the claims that will want them, so that such a claim is one write.
 * It holds only what will start within moments, so priorities hold and idle workers elsewhere are not starved.
 */
export class Shelf {
  /** In flight, and never rejects. */
  refill: Promise<void> | undefined;
  /** By the elapsed clock: when the broker last had too few to fill the shelf. */
  dryAt: Millis = -Infinity;
  readonly #offers: Offer[] = [];
  #windowStart: Millis = -Infinity;
  #finished = 0;
  #finishedBefore = 0;

  get size(): number {
    return this.#offers.length;
  }

  take(count: number): Offer[] {
    return this.#offers.splice(0, count);
  }

  put(offers: readonly Offer[]): void {
    this.#offers.push(...offers);
  }

  noteFinished(now: Millis): void {
    this.#roll(now);
    this.#finished++;
  }

  /** How many more to fetch. None until it is half empty, so that fetches are few and large. */
  shortfall(now: Millis): number {
    this.#roll(now);
    const wanted = Math.min(Math.max(this.#finished, this.#finishedBefore), LIMITS.tasksPerClaim);
    const busy = wanted > 1 && now - this.dryAt >= PACE_WINDOW;
    return busy && this.size <= wanted / 2 ? wanted - this.size : 0;
  }

  #roll(now: Millis): void {
    const age = now - this.#windowStart;
    if (age < PACE_WINDOW) return;
    this.#finishedBefore = age < 2 * PACE_WINDOW ? this.#finished : 0;
    this.#finished = 0;
    this.#windowStart = now;
  }
}
