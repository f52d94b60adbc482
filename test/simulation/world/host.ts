import type { Clock } from "../../../src/ports/clock.js";
import type { Scheduler } from "./scheduler.js";

/** One process and its clock. Nothing reaches it while it is frozen, or once it has crashed. */
export class Host implements Clock {
  readonly name: string;
  /** How far its time of day is ahead of the true one. */
  skew = 0;
  frozenUntil = 0;
  alive = true;
  readonly onCrash = new Set<() => void>();
  readonly #scheduler: Scheduler;
  readonly #timers = new Set<object>();

  constructor(name: string, scheduler: Scheduler) {
    this.name = name;
    this.#scheduler = scheduler;
  }

  get timers(): number {
    return this.#timers.size;
  }

  now(): number {
    return this.#scheduler.now() + this.skew;
  }

  elapsed(): number {
    return this.#scheduler.elapsed();
  }

  after(delay: number, callback: () => void): () => void {
    const timer = { cancel: () => {} };
    this.#timers.add(timer);
    timer.cancel = this.#scheduler.after(Math.max(1, delay), () => {
      this.deliver(() => this.#timers.delete(timer) && callback());
    });
    return () => {
      this.#timers.delete(timer);
      timer.cancel();
    };
  }

  defer(callback: () => void): void {
    this.#scheduler.defer(() => this.deliver(callback));
  }

  /** Runs `callback` in this process as soon as it can run anything. */
  deliver(callback: () => void): void {
    if (!this.alive) return;
    const frozen = this.frozenUntil - this.elapsed();
    if (frozen > 0) this.#scheduler.after(frozen, () => this.deliver(callback));
    else callback();
  }

  crash(): void {
    if (!this.alive) return;
    this.alive = false;
    for (const listener of this.onCrash) listener();
  }
}
