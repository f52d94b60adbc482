// The moves that every change of a task's state is made of.
import { cut, LIMITS } from "../limits.js";
import { DEFAULTS } from "../options.js";
import { isFinal, type ErrorKind, type TaskError } from "../state.js";
import type { Instant } from "../time.js";
import { isRunning, NONE, tie, type RevocationReason, type Status, type Task } from "./task.js";

/** Every change of state ends here, so this alone decides what the change leaves owing. */
export function enter(task: Task, status: Status): Task {
  const moved = { ...task, status };
  if (task.ties === NONE && task.fallback === undefined) return moved;
  const freesKey = task.ties.holdsKey === true && !keepsKey(moved);
  const launches = status.state === "failed" && task.fallback !== undefined;
  if (!freesKey && !launches && !concernsOthers(task, status)) return moved;
  return tie(moved, {
    owedSince: status.since,
    ...(freesKey && { holdsKey: undefined }),
    ...(launches && { launch: { at: status.since } }),
  });
}

/** A key with a limit of one is kept between attempts, which is what keeps its tasks in order. */
function keepsKey({ status, options }: Task): boolean {
  if (status.state === "queued" || status.state === "running") return true;
  return !isFinal(status.state) && (options.concurrency?.limit ?? DEFAULTS.concurrencyLimit) === 1;
}

function concernsOthers(task: Task, next: Status): boolean {
  const { member, hasDependants, uniqueId, turn } = task.ties;
  if (next.state === "waiting") return next.gate !== "parent";
  if (isFinal(next.state)) return (member ?? hasDependants ?? uniqueId ?? turn) !== undefined;
  // A replacement may be waiting for this attempt to end.
  return uniqueId !== undefined && isRunning(task);
}

export interface Cause {
  readonly kind: ErrorKind;
  readonly message: string;
  readonly stack?: string;
}

export function withError(task: Task, { kind, message, stack }: Cause, now: Instant): Task {
  const error: TaskError = {
    kind,
    message: cut(message, LIMITS.messageBytes),
    stack: stack ? cut(stack, LIMITS.stackBytes) : undefined,
    attempt: task.attempts,
    occurredAt: now,
  };
  const errors = [...(task.history.errors ?? []), error].slice(-LIMITS.errorsKept);
  return { ...task, history: { ...task.history, errors } };
}

/** Takes the lease from a running task's worker, and notes what to tell it. */
export function revoke(task: Task, revoked: RevocationReason): Task {
  return isRunning(task) ? { ...task, run: { ...task.run, revoked } } : task;
}

export function fail(task: Task, cause: Cause, now: Instant): Task {
  return enter(withError(task, cause, now), { state: "failed", since: now });
}

export function isLate(task: Task, now: Instant): boolean {
  return task.options.deadline !== undefined && task.options.deadline <= now;
}

export function expire(task: Task, now: Instant): Task {
  return fail(task, { kind: "expired", message: "the task had not succeeded by its deadline" }, now);
}
