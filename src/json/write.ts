// Specs and views in their JSON form, for `stringify`. Times are ISO 8601 in UTC, and durations are milliseconds.
import type { Page } from "../api/calls.js";
import type { QueueEvent, QueueView, WorkerView } from "../api/queues.js";
import type { Preview, ScheduleView } from "../api/schedules.js";
import type { ChainView, TaskView } from "../api/tasks.js";
import type { ChainSpec, ScheduleSpec, TaskSpec } from "../model/spec.js";
import type { Progress, TaskError } from "../model/state.js";
import type { Instant } from "../model/time.js";
import { bodyField } from "./body.js";

export function taskSpecJson({ payload, ...spec }: TaskSpec): object {
  return {
    ...spec,
    ...bodyField("payload", payload, spec.contentType),
    runAt: timeJson(spec.runAt),
    deadline: timeJson(spec.deadline),
    onFailure: spec.onFailure && taskSpecJson(spec.onFailure),
  };
}

function chainSpecJson(spec: ChainSpec): object {
  return {
    ...spec,
    steps: spec.steps.map((step) => ({ ...step, tasks: step.tasks.map(taskSpecJson) })),
    onFailure: spec.onFailure && taskSpecJson(spec.onFailure),
  };
}

export function scheduleSpecJson({ target, ...spec }: ScheduleSpec): object {
  return {
    ...spec,
    ...("task" in target ? { task: taskSpecJson(target.task) } : { chain: chainSpecJson(target.chain) }),
  };
}

export function taskJson({ result, ...task }: TaskView): object {
  return {
    ...task,
    spec: taskSpecJson(task.spec),
    ...bodyField("result", result, task.resultContentType),
    errors: task.errors.map(errorJson),
    progress: task.progress && progressJson(task.progress),
    createdAt: timeJson(task.createdAt),
    runAt: timeJson(task.runAt),
    startedAt: timeJson(task.startedAt),
    finishedAt: timeJson(task.finishedAt),
  };
}

export function chainJson({ result, ...chain }: ChainView): object {
  return {
    ...chain,
    ...bodyField("result", result, chain.resultContentType),
    error: chain.error && errorJson(chain.error),
    createdAt: timeJson(chain.createdAt),
    finishedAt: timeJson(chain.finishedAt),
  };
}

export function scheduleJson(schedule: ScheduleView): object {
  return {
    ...schedule,
    spec: scheduleSpecJson(schedule.spec),
    nextRunAt: timeJson(schedule.nextRunAt),
    runs: schedule.runs.map((run) => ({ ...run, tickAt: timeJson(run.tickAt) })),
  };
}

export function previewJson(preview: Preview): object {
  return { ...preview, times: preview.times.map(timeJson) };
}

export function queueJson(queue: QueueView): object {
  return { ...queue, restingUntil: timeJson(queue.restingUntil) };
}

export function workerJson(worker: WorkerView): object {
  return { ...worker, seenAt: timeJson(worker.seenAt) };
}

export function queueEventJson(event: QueueEvent): object {
  return { ...event, occurredAt: timeJson(event.occurredAt) };
}

export function pageJson<Item>(page: Page<Item>, itemJson: (item: Item) => object): object {
  return { items: page.items.map(itemJson), nextPageToken: page.nextPageToken };
}

export function errorJson(error: TaskError): object {
  return { ...error, occurredAt: timeJson(error.occurredAt) };
}

function progressJson({ data, ...progress }: Progress): object {
  return { ...progress, ...bodyField("data", data) };
}

export function timeJson(instant: Instant | undefined): string | undefined {
  return instant === undefined ? undefined : new Date(instant).toISOString();
}
