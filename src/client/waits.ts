import type { WaitOptions } from "../api/calls.js";
import { type Duration, formatDuration, parseDuration } from "../model/duration.js";
import { BatonError, hasCode } from "../model/errors.js";
import { LIMITS } from "../model/limits.js";
import { isFinal } from "../model/state.js";
import { type Millis, SECOND } from "../model/time.js";
import { type Clock, sleep } from "../ports/clock.js";

export interface WatchOptions {
  readonly signal?: AbortSignal;
}

export interface ResultOptions extends WatchOptions {
  /** Gives up with `deadline_exceeded` after this long. The work goes on. Default: no limit. */
  readonly timeout?: Duration;
}

const FIRST_PAUSE: Millis = 50;
const LONGEST_PAUSE: Millis = 2 * SECOND;
/** How long closing waits for the last look at each task. */
const LAST_LOOK: Millis = SECOND;

/** One caller's wait. Its signal's reason is the error that it ends with. */
interface Wait {
  readonly signal: AbortSignal;
  readonly end: () => void;
}

interface Stateful {
  readonly state: string;
}

type Look<View> = (options: WaitOptions) => Promise<View>;

/** Every open wait of one connection. They last through an outage, and end when the connection closes. */
export class Waits {
  readonly #clock: Clock;
  // A set, because listeners on one shared signal would cost time in proportion to their number.
  readonly #open = new Set<AbortController>();
  #closing: AbortController | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Repeats `look` until what it sees has finished. */
  async untilFinal<View extends Stateful>(look: Look<View>, options: ResultOptions): Promise<View> {
    const { signal, end } = this.#begin(options);
    try {
      return await new Promise((resolve, reject) => {
        // A caller who gives up is answered at once, even if a look is stuck. Closing lets that look end.
        const giveUp = (): void => {
          if (!this.#closing && signal.reason instanceof BatonError) reject(signal.reason);
        };
        signal.addEventListener("abort", giveUp);
        this.#poll(look, signal).then(resolve, reject);
      });
    } finally {
      end();
    }
  }

  /** Reads a stream, and opens it again whenever it breaks, until `isLast` or until the wait is ended. */
  async *follow<Item>(
    open: (options: WatchOptions) => AsyncIterable<Item>,
    options: WatchOptions & { readonly isLast?: (item: Item) => boolean },
  ): AsyncGenerator<Item, void> {
    const { signal, end } = this.#begin(options);
    // A stream that nobody is reading must not hold up closing.
    signal.addEventListener("abort", end);
    try {
      for (let failures = 0; !signal.aborted;) {
        try {
          for await (const item of open({ signal })) {
            failures = 0;
            yield item;
            if (options.isLast?.(item)) return;
          }
        } catch (error) {
          if (!isOutage(error) && !(this.#closing && hasCode(error, "cancelled"))) throw error;
        }
        await this.#pause(++failures, signal);
      }
    } finally {
      end();
    }
  }

  /** Holds `close` back, briefly, until `work` has settled. */
  async hold(work: () => Promise<void>): Promise<void> {
    const wait = this.#begin({});
    try {
      await work();
    } finally {
      wait.end();
    }
  }

  /** Ends every wait. One whose task has just finished still gets its outcome. */
  async close(): Promise<void> {
    this.#closing = new AbortController();
    if (this.#open.size === 0) return;
    for (const wait of this.#open) wait.abort(closedError());
    await sleep(this.#clock, LAST_LOOK, this.#closing.signal);
  }

  async #poll<View extends Stateful>(look: Look<View>, signal: AbortSignal): Promise<View> {
    for (let failures = 0; ;) {
      const began = this.#clock.elapsed();
      try {
        const view = await look({ wait: signal.aborted ? 0 : LIMITS.wait, signal });
        if (isFinal(view.state)) return view;
        failures = 0;
      } catch (error) {
        if (!isOutage(error)) throw error;
        failures++;
      }
      // Even an answer is followed by a pause if it came early, as those of a server that is shutting down do.
      if (failures > 0 || this.#clock.elapsed() - began < FIRST_PAUSE) await this.#pause(failures, signal);
      signal.throwIfAborted();
    }
  }

  #begin({ signal, timeout }: ResultOptions): Wait {
    const limit = timeout === undefined ? undefined : parseDuration(timeout, "timeout");
    const wait = new AbortController();
    const abort = (): void =>
      wait.abort(new BatonError("cancelled", "the wait was aborted", { cause: signal?.reason }));
    const stopTimer = limit === undefined ? undefined : this.#clock.after(limit, () => wait.abort(timedOut(limit)));
    if (signal?.aborted) abort();
    if (this.#closing) wait.abort(closedError());
    signal?.addEventListener("abort", abort);
    this.#open.add(wait);
    return {
      signal: wait.signal,
      end: () => {
        stopTimer?.();
        signal?.removeEventListener("abort", abort);
        this.#open.delete(wait);
        if (this.#open.size === 0) this.#closing?.abort();
      },
    };
  }

  #pause(failures: number, signal: AbortSignal): Promise<void> {
    return sleep(this.#clock, Math.min(FIRST_PAUSE * 2 ** failures, LONGEST_PAUSE), signal);
  }
}

function isOutage(error: unknown): boolean {
  return hasCode(error, "unavailable") || hasCode(error, "deadline_exceeded");
}

function timedOut(limit: Millis): BatonError {
  return new BatonError("deadline_exceeded", `there was no outcome within ${formatDuration(limit)}; the work goes on`);
}

export function closedError(): BatonError {
  return new BatonError("cancelled", "this Baton has been closed: connect again to go on");
}
