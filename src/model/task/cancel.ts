import type { Instant } from "../time.js";
import { enter, revoke, withError, type Cause } from "./moves.js";
import { isFinished, tie, type Task } from "./task.js";

export const ON_REQUEST: Cause = { kind: "cancelled", message: "cancelled on request" };

/** A finished task stays as it is. */
export function cancel(task: Task, cause: Cause, now: Instant): Task {
  if (isFinished(task)) return task;
  return enter(withError(revoke(task, "cancelled"), cause, now), { state: "cancelled", since: now });
}

/** Cancels the task and marks it for removal. A unique key and a line of dependants must go with it. */
export function doom(task: Task, now: Instant): Task {
  const ended = cancel(task, { kind: "cancelled", message: "deleted on request" }, now);
  const owes = (task.ties.uniqueId ?? task.ties.hasDependants) !== undefined;
  return tie(ended, { doomed: true, ...(owes && { owedSince: now }) });
}
