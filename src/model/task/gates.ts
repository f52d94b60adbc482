// A task's way to its queue: parent, unique key, dependencies, start time, concurrency key.
import { quote } from "../errors.js";
import type { FinalState } from "../state.js";
import type { Instant } from "../time.js";
import { cancel } from "./cancel.js";
import { enter } from "./moves.js";
import { tie, waitsAt, type Gate, type Task } from "./task.js";

/** Its chain or launcher lets it go, or it has none. A delay counts from here. */
export function passParent(task: Task, now: Instant): Task {
  const { runAt, delay } = task.options;
  const startAt = runAt ?? (delay ? now + delay : undefined);
  const freed =
    startAt === undefined && task.ties.checkAt === undefined ? task : tie(task, { startAt, checkAt: undefined });
  return freed.ties.uniqueId === undefined ? passUnique(freed, now) : wait(freed, "unique", now);
}

export function passUnique(task: Task, now: Instant): Task {
  return task.ties.unmet?.length ? wait(task, "dependencies", now) : passDependencies(task, now);
}

/** `outcome` is missing for a dependency that was deleted. */
export function hearDependency(task: Task, dependency: { id: string; outcome?: FinalState }, now: Instant): Task {
  const { id, outcome } = dependency;
  if (!waitsAt(task, "dependencies") || !task.ties.unmet?.includes(id)) return task;
  if (outcome !== "succeeded") {
    return cancel(task, { kind: "upstream", message: `dependency ${quote(id)} ${describeEnd(outcome)}` }, now);
  }
  const unmet = task.ties.unmet.filter((other) => other !== id);
  return unmet.length > 0 ? tie(task, { unmet }) : passDependencies(tie(task, { unmet: undefined }), now);
}

export function describeEnd(outcome: FinalState | undefined): string {
  return outcome === undefined ? "was deleted" : outcome === "cancelled" ? "was cancelled" : outcome;
}

function passDependencies(task: Task, now: Instant): Task {
  return postpone(task, task.ties.startAt ?? now, now);
}

/** Runs at `runAt`, or as soon as it can if that has come. */
export function postpone(task: Task, runAt: Instant, now: Instant): Task {
  return runAt > now ? enter(task, { state: "scheduled", since: now, runAt }) : passStartTime(task, now);
}

export function passStartTime(task: Task, now: Instant): Task {
  if (!task.options.concurrency || task.ties.holdsKey) return enter(task, { state: "queued", since: now });
  return wait(tie(task, { turn: (task.ties.turn ?? 0) + 1 }), "key", now);
}

export function passKey(task: Task, now: Instant): Task {
  return enter(tie(task, { holdsKey: true }), { state: "queued", since: now });
}

/** Queues a queued task anew, which publishes it again and voids claims that were begun on it. */
export function requeue(task: Task, now: Instant): Task {
  return enter(task, { state: "queued", since: Math.max(now, task.status.since + 1) });
}

function wait(task: Task, gate: Gate, now: Instant): Task {
  return enter(task, { state: "waiting", since: now, gate });
}
