import type { ChainView, FilledTaskSpec, TaskFilter, TaskView } from "../../api/tasks.js";
import type * as wire from "../../gen/baton/v1/task.js";
import type { ListTasksRequest } from "../../gen/baton/v1/task_service.js";
import type { Progress, TaskError } from "../../model/state.js";
import { chainStates, errorKinds, taskStates } from "./enums.js";
import { decodePageRequest, encodePageRequest } from "./pages.js";
import {
  decodeRequiredTime,
  decodeTags,
  decodeTime,
  encodeOptionalText,
  encodeTags,
  encodeTime,
  required,
} from "./scalars.js";
import { decodeTaskSpec, encodeTaskSpec } from "./specs.js";

export function encodeTask(task: TaskView): wire.Task {
  return {
    id: task.id,
    state: taskStates.encode(task.state, "state"),
    spec: encodeTaskSpec(task.spec, "spec."),
    attempts: task.attempts,
    result: task.result,
    resultContentType: task.resultContentType ?? "",
    errors: task.errors.map(encodeTaskError),
    progress: task.progress && encodeProgress(task.progress),
    createdAt: encodeTime(task.createdAt, "createdAt"),
    runAt: encodeTime(task.runAt, "runAt"),
    startedAt: encodeTime(task.startedAt, "startedAt"),
    finishedAt: encodeTime(task.finishedAt, "finishedAt"),
    workerId: task.workerId ?? "",
    chainId: task.chainId ?? "",
    scheduleName: task.scheduleName ?? "",
    fallbackId: task.fallbackId ?? "",
  };
}

export function decodeTask(answer: { readonly task: wire.Task | undefined }): TaskView {
  const task = required(answer.task, "task");
  return {
    id: task.id,
    state: taskStates.decodeRequired(task.state, "state"),
    spec: decodeFilledSpec(required(task.spec, "spec")),
    attempts: task.attempts,
    result: task.result,
    resultContentType: task.resultContentType || undefined,
    errors: task.errors.map(decodeTaskError),
    progress: task.progress && decodeProgress(task.progress),
    createdAt: decodeRequiredTime(task.createdAt, "createdAt"),
    runAt: decodeTime(task.runAt, "runAt"),
    startedAt: decodeTime(task.startedAt, "startedAt"),
    finishedAt: decodeTime(task.finishedAt, "finishedAt"),
    workerId: task.workerId || undefined,
    chainId: task.chainId || undefined,
    scheduleName: task.scheduleName || undefined,
    fallbackId: task.fallbackId || undefined,
  };
}

function decodeFilledSpec(message: wire.TaskSpec): FilledTaskSpec {
  const spec = decodeTaskSpec(message, "spec.");
  return {
    ...spec,
    id: message.id,
    queue: message.queue,
    contentType: message.contentType,
    maxRetries: required(spec.maxRetries, "spec.maxRetries"),
    backoff: {
      strategy: required(spec.backoff?.strategy, "spec.backoff.strategy"),
      delay: required(spec.backoff?.delay, "spec.backoff.delay"),
      maxDelay: required(spec.backoff?.maxDelay, "spec.backoff.maxDelay"),
      multiplier: required(spec.backoff?.multiplier, "spec.backoff.multiplier"),
      jitter: required(spec.backoff?.jitter, "spec.backoff.jitter"),
    },
    timeout: required(spec.timeout, "spec.timeout"),
    retention: required(spec.retention, "spec.retention"),
    failureRetention: required(spec.failureRetention, "spec.failureRetention"),
    tags: spec.tags ?? {},
    priority: required(spec.priority, "spec.priority"),
  };
}

export function encodeChain(chain: ChainView): wire.Chain {
  return {
    id: chain.id,
    state: chainStates.encode(chain.state, "state"),
    steps: chain.steps.map((step) => ({
      tasks: step.tasks.map((task) => ({ ...task, state: taskStates.encode(task.state, "state") })),
    })),
    result: chain.result,
    resultContentType: chain.resultContentType ?? "",
    createdAt: encodeTime(chain.createdAt, "createdAt"),
    finishedAt: encodeTime(chain.finishedAt, "finishedAt"),
    scheduleName: chain.scheduleName ?? "",
    error: chain.error && encodeTaskError(chain.error),
    fallbackId: chain.fallbackId ?? "",
  };
}

export function decodeChain(answer: { readonly chain: wire.Chain | undefined }): ChainView {
  const chain = required(answer.chain, "chain");
  return {
    id: chain.id,
    state: chainStates.decodeRequired(chain.state, "state"),
    steps: chain.steps.map((step) => ({
      tasks: step.tasks.map((task) => ({ ...task, state: taskStates.decodeRequired(task.state, "state") })),
    })),
    result: chain.result,
    resultContentType: chain.resultContentType || undefined,
    createdAt: decodeRequiredTime(chain.createdAt, "createdAt"),
    finishedAt: decodeTime(chain.finishedAt, "finishedAt"),
    scheduleName: chain.scheduleName || undefined,
    error: chain.error && decodeTaskError(chain.error),
    fallbackId: chain.fallbackId || undefined,
  };
}

export function encodeTaskError(error: TaskError): wire.TaskError {
  return {
    kind: errorKinds.encode(error.kind, "kind"),
    message: error.message,
    stack: error.stack ?? "",
    attempt: error.attempt,
    occurredAt: encodeTime(error.occurredAt, "occurredAt"),
  };
}

export function decodeTaskError(error: wire.TaskError): TaskError {
  return {
    kind: errorKinds.decodeRequired(error.kind, "kind"),
    message: error.message,
    stack: error.stack || undefined,
    attempt: error.attempt,
    occurredAt: decodeRequiredTime(error.occurredAt, "occurredAt"),
  };
}

export function encodeProgress({ fraction, message = "", data = new Uint8Array() }: Progress): wire.Progress {
  return { fraction, message, data };
}

export function decodeProgress({ fraction, message, data }: wire.Progress): Progress {
  return { fraction, message: message || undefined, data: data.length === 0 ? undefined : data };
}

export function encodeTaskFilter(filter: TaskFilter): ListTasksRequest {
  return {
    ...encodePageRequest(filter),
    queue: encodeOptionalText(filter.queue, "queue"),
    state: taskStates.encode(filter.state, "state"),
    name: encodeOptionalText(filter.name, "name"),
    tags: encodeTags(filter.tags, "tags"),
  };
}

export function decodeTaskFilter(filter: ListTasksRequest): TaskFilter {
  return {
    ...decodePageRequest(filter),
    queue: filter.queue || undefined,
    state: taskStates.decode(filter.state, "state"),
    name: filter.name || undefined,
    tags: decodeTags(filter.tags),
  };
}
