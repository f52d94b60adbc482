import { setImmediate as nextTurn } from "node:timers/promises";
import { BusySet } from "../model/busy-map.js";
import type { Millis } from "../model/time.js";

export interface OpenCall {
  readonly cancel: () => void;
  /** Cancels the call. Having one marks a call that waits, and so is not worth finishing when the client closes. */
  readonly signal: AbortSignal | undefined;
}

/** A client's calls that are under way. */
export class OpenCalls {
  readonly #calls = new BusySet<OpenCall>();
  #onEmpty: (() => void) | undefined;

  /** Call what this gives once the call has ended. */
  add(call: OpenCall): () => void {
    this.#calls.add(call);
    call.signal?.addEventListener("abort", call.cancel);
    return () => this.#remove(call);
  }

  /** Cancels the calls that wait, and gives the others, and any that they lead to, `grace` to finish. */
  async drain(grace: Millis): Promise<void> {
    const end = performance.now() + grace;
    for (const call of this.#calls.values()) if (call.signal) this.#cancel(call);
    await nextTurn();
    while (this.#calls.size > 0 && performance.now() < end) {
      const timer = setTimeout(() => this.#onEmpty?.(), end - performance.now());
      await new Promise<void>((resolve) => (this.#onEmpty = resolve));
      clearTimeout(timer);
      await nextTurn();
    }
  }

  cancelAll(): void {
    for (const call of this.#calls.values()) this.#cancel(call);
  }

  #cancel(call: OpenCall): void {
    call.cancel();
    this.#remove(call);
  }

  #remove(call: OpenCall): void {
    call.signal?.removeEventListener("abort", call.cancel);
    this.#calls.delete(call);
    if (this.#calls.size === 0) this.#onEmpty?.();
  }
}
