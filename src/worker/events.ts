import type { Millis } from "../model/time.js";
import type { AttemptFacts } from "./context.js";
import type { AbortCode } from "./errors.js";

export interface AttemptEnd {
  readonly ending: "succeeded" | "failed" | "snoozed" | AbortCode;
  /** How long the handler ran. */
  readonly duration: Millis;
  /** The message of a failure. */
  readonly error: string | undefined;
}

export interface SlotUse {
  readonly used: number;
  readonly total: number;
}

/** What a worker tells logging, metrics and tracing. A listener must not throw. */
export interface WorkerListener {
  started?(queues: readonly string[]): void;
  /** The worker takes nothing new, and waits for this many attempts. */
  draining?(running: number): void;
  stopped?(): void;
  attemptStarted?(attempt: AttemptFacts): void;
  /** Follows every `attemptStarted`, with the same object. The outcome is not stored yet. */
  attemptEnded?(attempt: AttemptFacts, end: AttemptEnd): void;
  /** At most once in a turn of the event loop. */
  slotsChanged?(slots: SlotUse): void;
  /** A handler is still running well after its signal fired. Its slot has gone to another task. */
  handlerAbandoned?(attempt: AttemptFacts, code: AbortCode): void;
  /** An abandoned handler has returned after all. */
  handlerReturned?(attempt: AttemptFacts): void;
  /** These outcomes could not be stored while their leases held, so their tasks may run again. */
  outcomesDropped?(count: number): void;
  /** Calls have begun to fail, or, with no `problem`, succeed again. */
  connectionChanged?(problem: string | undefined): void;
  /** One of the user's hooks or backoff functions threw. */
  fault?(source: string, error: unknown): void;
}
