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

/** What a worker tells logging, metrics and tracing. What a listener throws is ignored. */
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
  /** The worker could not start, or a hook or a backoff function threw. */
  fault?(source: string, error: unknown): void;
}

/** An event that nobody listens to is left out, so that its arguments are never built. */
export function combineListeners(listeners: readonly WorkerListener[]): WorkerListener {
  function all<Args extends unknown[]>(
    pick: (listener: WorkerListener) => ((...args: Args) => void) | undefined,
  ): ((...args: Args) => void) | undefined {
    const calls = listeners.flatMap((listener) => pick(listener) ?? []);
    if (calls.length === 0) return undefined;
    return (...args) => {
      for (const call of calls) {
        try {
          call(...args);
        } catch {
          // A faulty listener must not cost a task its outcome, and there is nobody left to tell.
        }
      }
    };
  }
  return {
    started: all((each) => each.started?.bind(each)),
    draining: all((each) => each.draining?.bind(each)),
    stopped: all((each) => each.stopped?.bind(each)),
    attemptStarted: all((each) => each.attemptStarted?.bind(each)),
    attemptEnded: all((each) => each.attemptEnded?.bind(each)),
    slotsChanged: all((each) => each.slotsChanged?.bind(each)),
    handlerAbandoned: all((each) => each.handlerAbandoned?.bind(each)),
    handlerReturned: all((each) => each.handlerReturned?.bind(each)),
    outcomesDropped: all((each) => each.outcomesDropped?.bind(each)),
    connectionChanged: all((each) => each.connectionChanged?.bind(each)),
    fault: all((each) => each.fault?.bind(each)),
  } satisfies Record<keyof WorkerListener, unknown>;
}
