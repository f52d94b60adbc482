import type { WorkerApi } from "../api/workers.js";
import { messageOf } from "../model/errors.js";
import { MIB } from "../model/limits.js";
import { systemRandom } from "../model/random.js";
import { type Millis, SECOND } from "../model/time.js";
import type { Clock } from "../ports/clock.js";
import type { WorkerListener } from "./events.js";
import type { Settings } from "./settings.js";

/** With one more body on top, a call still fits gRPC's default limit of 4 MiB. */
export const BYTES_PER_CALL = 2 * MIB;
export const ITEMS_PER_CALL = 1000;

const FIRST_RETRY: Millis = 50;
const LONGEST_RETRY: Millis = 2 * SECOND;
/** A duty that has not failed for this long has nothing left to repeat. */
const FORGET_AFTER: Millis = 5 * SECOND;

type Duty = "claim" | "renew" | "report" | "finish" | "inputs";

/** A worker's way to the outside. It knows which calls are failing, so that an outage is told once and backed off. */
export class Link {
  readonly api: WorkerApi;
  readonly clock: Clock;
  readonly listener: WorkerListener;
  readonly #failing = new Map<Duty, { readonly count: number; readonly at: Millis }>();

  constructor(api: WorkerApi, listener: WorkerListener, { clock }: Settings) {
    this.api = api;
    this.clock = clock;
    this.listener = listener;
  }

  isFailing(duty: Duty): boolean {
    return this.#failing.has(duty);
  }

  /** Returns how long to wait before trying again. */
  failed(duty: Duty, error: unknown): Millis {
    if (this.#failing.size === 0) this.listener.connectionChanged?.(messageOf(error));
    const count = this.#failing.get(duty)?.count ?? 0;
    this.#failing.set(duty, { count: count + 1, at: this.clock.elapsed() });
    return Math.min(LONGEST_RETRY, FIRST_RETRY * 2 ** count) * (0.5 + systemRandom.fraction() / 2);
  }

  succeeded(duty: Duty): void {
    if (this.#failing.size === 0) return;
    const now = this.clock.elapsed();
    for (const [other, { at }] of this.#failing) {
      if (other === duty || now - at > FORGET_AFTER) this.#failing.delete(other);
    }
    if (this.#failing.size === 0) this.listener.connectionChanged?.(undefined);
  }
}
