import type { Millis } from "../model/time.js";
import type { Clock } from "../ports/clock.js";
import { Alarm } from "./alarm.js";

const PERIOD: Millis = 100;
/** A timer that is later than this shows that the event loop has too much to do. */
const HIGH_LAG: Millis = 50;
const LOW_LAG: Millis = 20;
const MOST_SLOTS = 1000;

export interface Load {
  readonly slots: number;
  /** The number of slots to begin with, and to return to when the backlog has gone. */
  readonly usual: number;
  /** The most slots that were in use at once during the period. */
  readonly peak: number;
  readonly lag: Millis;
  /** Tasks are waiting for a thread, so more slots would only add to them. */
  readonly congested: boolean;
}

export function nextSlots({ slots, usual, peak, lag, congested }: Load): number {
  if (lag > HIGH_LAG) return Math.max(1, Math.floor(slots / 2));
  if (peak < slots) return slots < usual ? slots + 1 : Math.max(usual, Math.min(slots, 2 * peak));
  if (lag > LOW_LAG || congested) return slots;
  return Math.max(slots, Math.min(MOST_SLOTS, Math.ceil(slots * 1.25)));
}

export interface AutoConcurrencyOptions {
  readonly clock: Clock;
  readonly usual: number;
  readonly congested: () => boolean;
  /** Must lead to a call of `observe`. */
  readonly changed: () => void;
}

/** Adjusts the number of slots while there is work. An idle worker keeps no timer. */
export class AutoConcurrency {
  slots: number;
  readonly #options: AutoConcurrencyOptions;
  readonly #alarm: Alarm;
  #dueAt: Millis = 0;
  #peak = 0;

  constructor(options: AutoConcurrencyOptions) {
    const { clock, usual, congested, changed } = options;
    this.slots = usual;
    this.#options = options;
    this.#alarm = new Alarm(clock, () => {
      const lag = clock.elapsed() - this.#dueAt;
      this.slots = nextSlots({ slots: this.slots, usual, peak: this.#peak, lag, congested: congested() });
      this.#peak = 0;
      changed();
    });
  }

  observe(used: number): void {
    this.#peak = Math.max(this.#peak, used);
    if (this.#alarm.isSet || (used === 0 && this.slots === this.#options.usual)) return;
    this.#dueAt = this.#options.clock.elapsed() + PERIOD;
    this.#alarm.set(PERIOD);
  }

  stop(): void {
    this.#alarm.clear();
  }
}
