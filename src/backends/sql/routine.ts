import { SECOND, type Millis } from "../../model/time.js";
import { systemClock } from "../../ports/clock.js";

const PAUSE_AFTER_FAILURE: Millis = SECOND;

/** Repeats a chore, one run at a time. Its failures go unreported, because the engine's own calls meet them too. */
export class Routine {
  readonly #chore: () => Promise<void>;
  readonly #pause: () => Millis;
  /** Missing while the chore runs. */
  #cancel: (() => void) | undefined;
  #again = false;
  #stopped = false;

  constructor(chore: () => Promise<void>, pause: () => Millis) {
    this.#chore = chore;
    this.#pause = pause;
    this.#rest(pause());
  }

  /** Runs the chore now, or as soon as the run that is under way has ended. */
  hasten(): void {
    if (this.#stopped) return;
    this.#again = this.#cancel === undefined;
    if (this.#again) return;
    this.#cancel?.();
    this.#cancel = undefined;
    this.#chore().then(
      () => this.#rest(this.#pause()),
      () => this.#rest(Math.max(this.#pause(), PAUSE_AFTER_FAILURE)),
    );
  }

  stop(): void {
    this.#stopped = true;
    this.#cancel?.();
  }

  #rest(pause: Millis): void {
    if (this.#stopped) return;
    this.#cancel = systemClock.after(pause, () => this.hasten());
    if (this.#again) this.hasten();
  }
}
