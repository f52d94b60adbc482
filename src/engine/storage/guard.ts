import { BusySet } from "../../model/busy-map.js";
import { formatDuration } from "../../model/duration.js";
import { BatonError, hasCode, messageOf } from "../../model/errors.js";
import { SECOND, type Millis } from "../../model/time.js";
import type { Clock } from "../../ports/clock.js";
import type { EngineListener } from "../events.js";

export const CALL_DEADLINE: Millis = 10 * SECOND;

/** A call was sent and had no answer, so it may have taken effect. */
export class NoAnswer extends BatonError {}

/** Stands between the engine and one port: gives every call a deadline, and reports each outage once. */
export class Guard {
  readonly #port: "store" | "broker";
  readonly #clock: Clock;
  readonly #listeners: readonly EngineListener[];
  readonly #inFlight = new BusySet<(error: BatonError) => void>();
  #down = false;
  #closed = false;

  constructor(port: "store" | "broker", { clock, listeners }: { clock: Clock; listeners: readonly EngineListener[] }) {
    this.#port = port;
    this.#clock = clock;
    this.#listeners = listeners;
  }

  call<Result>(call: () => Promise<Result>, deadline: Millis = CALL_DEADLINE): Promise<Result> {
    if (this.#closed) return Promise.reject(closed());
    return new Promise((resolve, reject) => {
      const end = (): boolean => {
        cancel();
        return this.#inFlight.delete(fail);
      };
      const fail = (error: unknown): void => {
        if (end()) reject(this.#failed(error));
      };
      const cancel = this.#clock.after(deadline, () => {
        fail(new NoAnswer("unavailable", `the ${this.#port} did not answer within ${formatDuration(deadline)}`));
      });
      this.#inFlight.add(fail);
      const succeed = (result: Result): void => {
        if (end()) this.#report(undefined);
        resolve(result);
      };
      try {
        call().then(succeed, fail);
      } catch (error) {
        fail(error);
      }
    });
  }

  close(): void {
    this.#closed = true;
    for (const fail of this.#inFlight.values()) fail(closed());
  }

  #failed(cause: unknown): BatonError {
    if (!(cause instanceof BatonError)) {
      return new BatonError("internal", `the ${this.#port} failed: ${messageOf(cause)}`, { cause });
    }
    if (hasCode(cause, "unavailable")) this.#report(cause.message);
    return cause;
  }

  #report(problem: string | undefined): void {
    if (this.#closed || this.#down === (problem !== undefined)) return;
    this.#down = !this.#down;
    for (const listener of this.#listeners) listener.backendChanged?.(this.#port, problem);
  }
}

export function closed(): BatonError {
  return new BatonError("failed_precondition", "this Baton has been closed: connect again");
}
