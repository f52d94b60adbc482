import { performance } from "node:perf_hooks";
import type { Instant, Millis } from "../model/time.js";

/** All of Baton's time comes through a clock, so that a test can own it. */
export interface Clock {
  /** The time of day, which may jump. */
  now(): Instant;
  /** Milliseconds from an arbitrary start, which never jump. */
  elapsed(): Millis;
  /** Calls back once after `delay`, however long that is. Returns a function that cancels the call. */
  after(delay: Millis, callback: () => void): () => void;
  /** Calls back at the end of this turn of the event loop. */
  defer(callback: () => void): void;
}

/** Node fires a longer timer at once. */
const LONGEST_TIMER: Millis = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  elapsed: () => performance.now(),
  after(delay, callback) {
    let timer: NodeJS.Timeout;
    const arm = (left: Millis): void => {
      timer =
        left > LONGEST_TIMER
          ? setTimeout(arm, LONGEST_TIMER, left - LONGEST_TIMER)
          : setTimeout(callback, Math.max(0, Math.ceil(left)));
    };
    arm(delay);
    return () => {
      clearTimeout(timer);
    };
  },
  defer: (callback) => void setImmediate(callback),
};

/** Resolves after `delay`, or as soon as `signal` fires. Never rejects. */
export function sleep(clock: Clock, delay: Millis, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = clock.after(delay, wake);
    signal?.addEventListener("abort", wake);
  });
}
