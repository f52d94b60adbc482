import type { Clock } from "../../../src/ports/clock.js";

export const START = Date.UTC(2030, 0, 1);

/** Virtual time. One event runs at a time, and every promise that it settles runs out before the next. */
export class Scheduler implements Clock {
  #elapsed = 0;
  /** The events of each millisecond, in the order asked for. */
  readonly #events = new Map<number, Set<() => void>>();
  /** The keys of `#events`, latest first. */
  readonly #times: number[] = [];

  now(): number {
    return START + this.#elapsed;
  }

  elapsed(): number {
    return this.#elapsed;
  }

  after(delay: number, callback: () => void): () => void {
    const events = this.#eventsAt(this.#elapsed + Math.max(0, Math.ceil(delay)));
    const event = () => callback();
    events.add(event);
    return () => void events.delete(event);
  }

  defer(callback: () => void): void {
    this.after(0, callback);
  }

  sleep(delay: number): Promise<void> {
    return new Promise((resolve) => this.after(delay, resolve));
  }

  /** Runs events until `stop` says so, or none is left. */
  async run(stop: () => boolean): Promise<void> {
    await new Promise(setImmediate);
    for (let time = this.#times.pop(); time !== undefined; time = this.#times.pop()) {
      this.#elapsed = time;
      for (const event of this.#eventsAt(time)) {
        event();
        // Node empties the queue of promise jobs before it returns to that of ticks.
        await new Promise((resolve) => process.nextTick(resolve));
        if (stop()) return;
      }
      this.#events.delete(time);
    }
  }

  #eventsAt(time: number): Set<() => void> {
    const known = this.#events.get(time);
    if (known) return known;
    const events = new Set<() => void>();
    this.#events.set(time, events);
    let [low, high] = [0, this.#times.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#times[middle] > time) low = middle + 1;
      else high = middle;
    }
    this.#times.splice(low, 0, time);
    return events;
  }
}
