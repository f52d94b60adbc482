// A task as callers and other tasks see it.
import type { FilledTaskSpec, TaskView } from "../../api/tasks.js";
import { fillBackoff } from "../../model/backoff.js";
import { bytesOf } from "../../model/body.js";
import { DEFAULTS } from "../../model/options.js";
import { unpackTarget } from "../../model/packing.js";
import { JSON_CONTENT_TYPE } from "../../model/spec.js";
import type { Input } from "../../model/state.js";
import { isFinished, lastError, type FinishedTask, type Task } from "../../model/task/task.js";

/** The bodies that a view shows. */
export const VIEW_SLOTS = ["payload", "result", "fallback"] as const;

export function viewOf(task: Task): TaskView {
  const { status, history, ties } = task;
  return {
    id: task.id,
    state: status.state,
    spec: specOf(task),
    attempts: task.attempts,
    result: bytesOf(task.result),
    resultContentType: task.result === undefined ? undefined : resultContentTypeOf(task),
    errors: history.errors ?? [],
    progress: history.progress,
    createdAt: task.createdAt,
    runAt: "runAt" in status ? status.runAt : undefined,
    startedAt: task.run?.startedAt,
    finishedAt: isFinished(task) ? status.since : undefined,
    workerId: task.run?.workerId,
    chainId: ties.member?.chainId,
    scheduleName: ties.scheduleName,
    fallbackId: ties.fallbackId,
  };
}

/** Without payloads, results and progress data. */
export function summaryOf(task: Task): TaskView {
  const view = viewOf({ ...task, payload: undefined, result: undefined, fallback: undefined });
  return view.progress?.data ? { ...view, progress: { ...view.progress, data: undefined } } : view;
}

export function inputOf(task: FinishedTask): Input {
  const { state } = task.status;
  return {
    taskId: task.id,
    state,
    result: bytesOf(task.result),
    contentType: resultContentTypeOf(task),
    error: state === "succeeded" ? undefined : lastError(task),
  };
}

function resultContentTypeOf(task: Task): string {
  return task.history.resultContentType ?? JSON_CONTENT_TYPE;
}

function specOf(task: Task): FilledTaskSpec {
  const { options } = task;
  const packed = bytesOf(task.fallback);
  const fallback = packed && unpackTarget(packed);
  return {
    ...options,
    id: task.id,
    name: task.name,
    queue: task.queue,
    payload: bytesOf(task.payload),
    contentType: options.contentType ?? JSON_CONTENT_TYPE,
    maxRetries: options.maxRetries ?? DEFAULTS.maxRetries,
    backoff: fillBackoff(options.backoff),
    timeout: options.timeout ?? DEFAULTS.timeout,
    retention: options.retention ?? DEFAULTS.retention,
    failureRetention: options.failureRetention ?? DEFAULTS.failureRetention,
    tags: options.tags ?? {},
    priority: options.priority ?? DEFAULTS.priority,
    concurrency: options.concurrency && {
      key: options.concurrency.key,
      limit: options.concurrency.limit ?? DEFAULTS.concurrencyLimit,
    },
    dependsOn: task.ties.dependencies?.map(({ id }) => id),
    onFailure: fallback && "task" in fallback ? fallback.task : undefined,
  };
}
