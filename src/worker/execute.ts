// One attempt, from stored bytes to an outcome. Each stage continues at once unless it returned a promise.
import type { Failure, Outcome } from "../api/workers.js";
import { checkBytes, checkName } from "../model/check/values.js";
import { parseDuration } from "../model/duration.js";
import { hasCode } from "../model/errors.js";
import type { Millis } from "../model/time.js";
import type { AttemptContext } from "./attempt-context.js";
import type { Context } from "./context.js";
import type { WorkerListener } from "./events.js";
import type { EncodedResult } from "./handler.js";
import type { Route } from "./routes.js";
import type { Run } from "./run.js";
import { describeThrown } from "./thrown.js";

export interface Execution {
  readonly run: Run;
  readonly route: Route;
  readonly context: AttemptContext;
  readonly listener: WorkerListener;
  /** Called once, when the handler has let go, with no outcome if the attempt was aborted before. */
  readonly done: (run: Run, outcome: Outcome | undefined) => void;
}

/** Never throws. */
export function execute(execution: Execution): void {
  const { run, route, context } = execution;
  const { attempt } = run;
  let payload: unknown;
  try {
    if (attempt.checkpoint) context.checkpoint = route.conversion.checkpoints.decode(attempt.checkpoint);
    payload = route.conversion.decodePayload(attempt, context);
  } catch (error) {
    unreadable(execution, error);
    return;
  }
  if (payload instanceof Promise) follow(execution, payload, { next: invoke, fail: unreadable });
  else invoke(execution, payload);
}

function invoke(execution: Execution, payload: unknown): void {
  const { run, route, context } = execution;
  if (run.reason) {
    execution.done(run, undefined);
    return;
  }
  let value: unknown;
  try {
    value = route.invoke(payload, context);
    if (isThenable(value)) {
      follow(execution, Promise.resolve(value), AFTER_HANDLER);
      return;
    }
  } catch (error) {
    threw(execution, error);
    return;
  }
  encode(execution, value);
}

function encode(execution: Execution, value: unknown): void {
  let encoded: EncodedResult | Promise<EncodedResult>;
  try {
    encoded = execution.route.conversion.encodeResult(value);
  } catch (error) {
    unwritable(execution, error);
    return;
  }
  if (encoded instanceof Promise) follow(execution, encoded, { next: succeed, fail: unwritable });
  else succeed(execution, encoded);
}

function succeed(execution: Execution, { result, contentType }: EncodedResult): void {
  const { run } = execution;
  try {
    // Left to the engine, a bad result would sink the call that it shares with other outcomes.
    if (contentType) checkName("contentType", contentType);
    if (result !== undefined) checkBytes("result", result);
  } catch (error) {
    unwritable(execution, error);
    return;
  }
  execution.done(run, { kind: "success", lease: run.attempt.lease, result, contentType });
}

function threw(execution: Execution, error: unknown): void {
  const { run } = execution;
  execution.done(run, run.reason ? undefined : outcomeOfError(execution, error));
}

function outcomeOfError(execution: Execution, error: unknown): Outcome {
  const { lease } = execution.run.attempt;
  const { message, stack, verdict } = describeThrown(error);
  if (verdict?.kind === "snooze") return { kind: "release", lease, delay: verdict.delay };
  if (verdict?.kind === "permanent") return { kind: "failure", lease, message, stack, permanent: true };
  return { kind: "failure", lease, message, stack, retryAfter: verdict?.delay ?? ownBackoff(execution, error) };
}

/** What the user's backoff function asks for. If it is faulty, the task's own backoff applies. */
export function ownBackoff(
  { route, context, listener }: { route: Route; context: Context; listener: WorkerListener },
  error: unknown,
): Millis | undefined {
  try {
    const delay = route.backoff?.(error, context);
    return delay === undefined ? undefined : parseDuration(delay, "backoff");
  } catch (fault) {
    listener.fault?.("backoff", fault);
    return undefined;
  }
}

function unreadable(execution: Execution, error: unknown): void {
  const { run } = execution;
  execution.done(run, conversionFailure(run, "the task's input cannot be used", error));
}

function unwritable(execution: Execution, error: unknown): void {
  const { run } = execution;
  execution.done(run, conversionFailure(run, "the handler's result cannot be stored", error));
}

function conversionFailure(run: Run, problem: string, error: unknown): Failure {
  const { message, stack } = describeThrown(error);
  const permanent = !hasCode(error, "unavailable") && !hasCode(error, "internal");
  return { kind: "failure", lease: run.attempt.lease, message: `${problem}: ${message}`, stack, permanent };
}

interface Continuation<Value> {
  readonly next: (execution: Execution, value: Value) => void;
  readonly fail: (execution: Execution, error: unknown) => void;
}

const AFTER_HANDLER: Continuation<unknown> = { next: encode, fail: threw };

function follow<Value>(execution: Execution, promise: Promise<Value>, { next, fail }: Continuation<Value>): void {
  promise.then(
    (value) => {
      next(execution, value);
    },
    (error: unknown) => {
      fail(execution, error);
    },
  );
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && value !== null && "then" in value && typeof value.then === "function";
}
