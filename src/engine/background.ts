import { hasCode } from "../model/errors.js";
import type { Clock } from "../ports/clock.js";
import type { EngineListener } from "./events.js";

/** Keeps count of work that no caller waits for, so that its faults are reported and closing can wait for it. */
export class Background {
  readonly #clock: Clock;
  readonly #listeners: readonly EngineListener[];
  #open = 0;
  #waiting: (() => void)[] = [];
  #silent = false;

  constructor(clock: Clock, listeners: readonly EngineListener[]) {
    this.#clock = clock;
    this.#listeners = listeners;
  }

  /** Never rejects. */
  async run(duty: string, work: Promise<unknown>): Promise<void> {
    this.begin();
    try {
      await work;
    } catch (error) {
      this.report(duty, error);
    } finally {
      this.end();
    }
  }

  /** An outage is not a fault: it is reported once, where it is found. */
  report(duty: string, error: unknown): void {
    if (this.#silent || hasCode(error, "unavailable")) return;
    for (const listener of this.#listeners) listener.fault?.(duty, error);
  }

  begin(): void {
    this.#open++;
  }

  end(): void {
    if (--this.#open > 0 || this.#waiting.length === 0) return;
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  /** Resolves once a whole turn of the event loop has passed with nothing in flight. */
  async idle(): Promise<void> {
    do {
      if (this.#open > 0) await new Promise<void>((resolve) => this.#waiting.push(resolve));
      await new Promise<void>((resolve) => {
        this.#clock.defer(resolve);
      });
    } while (this.#open > 0);
  }

  /** What fails from here on fails because the engine has closed. */
  silence(): void {
    this.#silent = true;
  }
}
