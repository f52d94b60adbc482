import type { Backoff } from "./spec.js";
import { HOUR, SECOND, type Millis } from "./time.js";

export const DEFAULT_MULTIPLIER = 2;

export function fillBackoff(backoff: Backoff = {}): Required<Backoff> {
  const delay = backoff.delay ?? Math.min(SECOND, backoff.maxDelay ?? SECOND);
  return {
    strategy: backoff.strategy ?? "exponential",
    delay,
    maxDelay: backoff.maxDelay ?? Math.max(HOUR, delay),
    multiplier: backoff.multiplier ?? DEFAULT_MULTIPLIER,
    jitter: backoff.jitter ?? delay,
  };
}

/** The wait after failed attempt number `attempt`. `chance` runs from 0 to 1. */
export function retryDelay(backoff: Backoff | undefined, attempt: number, chance: number): Millis {
  const { strategy, delay, maxDelay, multiplier, jitter } = fillBackoff(backoff);
  const growth = { exponential: multiplier ** (attempt - 1), linear: attempt, fixed: 1 }[strategy];
  // Zero times an overflow would be NaN.
  const wait = delay === 0 ? 0 : Math.min(delay * growth, maxDelay);
  return Math.round(wait + jitter * chance);
}
