import type { Instant, Millis } from "../model/time.js";
import type { Clock } from "../ports/clock.js";
import type { Ports } from "./storage/ports.js";

/** Clocks that agree this well are left alone. */
const TOLERANCE: Millis = 25;

/** The time by the store's clock where it has one, so that one fast host does not end everyone's leases. */
export class StoreTime {
  readonly #clock: Clock;
  readonly #ports: Ports;
  #offset: Millis = 0;
  #synced = false;

  constructor(clock: Clock, ports: Ports) {
    this.#clock = clock;
    this.#ports = ports;
  }

  get synced(): boolean {
    return this.#synced;
  }

  now(): Instant {
    return this.#clock.now() + this.#offset;
  }

  async sync(deadline?: Millis): Promise<void> {
    const sent = this.#clock.now();
    const theirs = await this.#ports.pingStore(deadline);
    this.#synced = true;
    if (theirs === undefined) return;
    // The store read its clock at some point of the round trip, so the true offset lies between these two.
    const [least, most] = [theirs - this.#clock.now(), theirs - sent];
    if (this.#offset < least - TOLERANCE || this.#offset > most + TOLERANCE)
      this.#offset = Math.round((least + most) / 2);
  }
}
