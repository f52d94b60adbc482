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
  /** The store's time less the elapsed clock's. Missing for a store with no clock. */
  #epoch: Instant | undefined;
  #synced = false;

  constructor(clock: Clock, ports: Ports) {
    this.#clock = clock;
    this.#ports = ports;
  }

  get synced(): boolean {
    return this.#synced;
  }

  now(): Instant {
    const now = this.#clock.now() + this.#offset;
    if (this.#epoch === undefined) return now;
    // The host's clock can be set between one comparison and the next.
    const steady = Math.round(this.#epoch + this.#clock.elapsed());
    return Math.abs(now - steady) > TOLERANCE ? steady : now;
  }

  async sync(deadline?: Millis): Promise<void> {
    const sent = this.#clock.elapsed();
    const theirs = await this.#ports.pingStore(deadline);
    this.#synced = true;
    if (theirs === undefined) return;
    // The store read its clock at some point of the round trip, so its time now lies between `theirs` and `latest`.
    const elapsed = this.#clock.elapsed();
    const latest = theirs + Math.ceil(elapsed - sent);
    const ours = this.now();
    const agrees = ours >= theirs - TOLERANCE && ours <= latest + TOLERANCE;
    // Moving no further than the nearer end keeps a slow answer from making a good clock worse.
    const now = agrees ? ours : ours < theirs ? theirs : latest;
    this.#offset = now - this.#clock.now();
    this.#epoch = now - elapsed;
  }
}
