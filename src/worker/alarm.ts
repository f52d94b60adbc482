import type { Millis } from "../model/time.js";
import type { Clock } from "../ports/clock.js";

/** One timer that many callers may ask for. */
export class Alarm {
  readonly #clock: Clock;
  readonly #ring: () => void;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, ring: () => void) {
    this.#clock = clock;
    this.#ring = ring;
  }

  get isSet(): boolean {
    return this.#cancel !== undefined;
  }

  /** Does nothing if the alarm is already set. */
  set(delay: Millis): void {
    this.#cancel ??= this.#clock.after(delay, () => {
      this.#cancel = undefined;
      this.#ring();
    });
  }

  clear(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }
}

/** However often the returned function is called in a turn of the event loop, `action` runs once, at its end. */
export function oncePerTurn(clock: Clock, action: () => void): () => void {
  let asked = false;
  const act = (): void => {
    asked = false;
    action();
  };
  return () => {
    if (asked) return;
    asked = true;
    clock.defer(act);
  };
}
