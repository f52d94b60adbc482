import type { Attempt } from "../api/workers.js";
import type { Millis } from "../model/time.js";
import type { Context } from "./context.js";
import type { AbortReason } from "./errors.js";

/** An attempt in a worker's hands, from its claim until its handler has let go. Times are those of `Clock.elapsed`. */
export class Run {
  readonly attempt: Attempt;
  readonly claimedAt: Millis;
  readonly leaseDuration: Millis;
  /** The lease is known to hold for `leaseDuration` from here. */
  renewedAt: Millis;
  startedAt: Millis = 0;
  /** Set when the handler starts. */
  context: Context | undefined;
  /** The handler has started and has not returned. */
  busy = false;
  /** The outcome is decided, and the lease is no longer renewed. */
  over = false;
  reason: AbortReason | undefined;
  #controller: AbortController | undefined;

  constructor(attempt: Attempt, claimedAt: Millis, leaseDuration: Millis) {
    this.attempt = attempt;
    this.claimedAt = claimedAt;
    this.renewedAt = claimedAt;
    this.leaseDuration = leaseDuration;
  }

  /** Made on demand, because a signal costs more than all the rest of a quick task. */
  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.reason) this.#controller.abort(this.reason);
    }
    return this.#controller.signal;
  }

  abort(reason: AbortReason): void {
    this.reason = reason;
    this.#controller?.abort(reason);
  }
}
