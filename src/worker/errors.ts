// What a handler throws to steer its task, and what its signal tells it.
import type { RevocationReason } from "../api/workers.js";
import { type Duration, parseDuration } from "../model/duration.js";
import type { Millis } from "../model/time.js";

/** A registered symbol, because a handlers file may load its own copy of these classes. */
export const VERDICT: unique symbol = Symbol.for("baton.verdict");

export type Verdict = { readonly kind: "permanent" } | { readonly kind: "retry" | "snooze"; readonly delay: Millis };

/** Fails the task for good, whatever retries it has left. */
export class PermanentError extends Error {
  override readonly name: string = "PermanentError";
  readonly [VERDICT]: Verdict = { kind: "permanent" };
}

/** Fails the attempt, and puts `delay` in the place of the backoff before the next one. */
export class RetryAfterError extends Error {
  override readonly name: string = "RetryAfterError";
  readonly [VERDICT]: Verdict;

  constructor(delay: Duration, message = "the handler asked for a retry", options?: ErrorOptions) {
    super(message, options);
    this[VERDICT] = { kind: "retry", delay: parseDuration(delay, "delay") };
  }
}

/** Runs the task again after `delay`, without using up an attempt or recording an error. */
export class Snooze extends Error {
  override readonly name: string = "Snooze";
  readonly [VERDICT]: Verdict;

  constructor(delay: Duration) {
    super("the handler snoozed its task");
    this[VERDICT] = { kind: "snooze", delay: parseDuration(delay, "delay") };
  }
}

export type AbortCode = RevocationReason | "shutdown";

const ABORT_MESSAGES: Readonly<Record<AbortCode, string>> = {
  cancelled: "the task was cancelled",
  timeout: "the attempt timed out",
  lease_lost: "the lease was lost, so the task may be running elsewhere",
  shutdown: "the worker is shutting down",
};

/** The `reason` of a handler's signal. It bears the name by which libraries know an abort. */
export class AbortReason extends Error {
  override readonly name: string = "AbortError";
  readonly code: AbortCode;

  constructor(code: AbortCode) {
    super(ABORT_MESSAGES[code]);
    this.code = code;
  }
}
