// `path` leads to the spec within a request, for errors: empty, or a prefix such as "steps[2].tasks[0].".
import type * as wire from "../../gen/baton/v1/task.js";
import { invalid } from "../../model/errors.js";
import type { Backoff, ChainSpec, TaskSpec } from "../../model/spec.js";
import { backoffStrategies, priorities } from "./enums.js";
import {
  decodeDuration,
  decodeTags,
  decodeTime,
  encodeBytes,
  encodeCount,
  encodeDuration,
  encodeOptionalCount,
  encodeOptionalText,
  encodeTags,
  encodeText,
  encodeTexts,
  encodeTime,
} from "./scalars.js";

export function encodeTaskSpec(task: TaskSpec, path = ""): wire.TaskSpec {
  const { unique, concurrency } = task;
  return {
    name: encodeText(task.name, `${path}name`),
    payload: encodeBytes(task.payload, `${path}payload`),
    contentType: encodeOptionalText(task.contentType, `${path}contentType`),
    queue: encodeOptionalText(task.queue, `${path}queue`),
    id: encodeOptionalText(task.id, `${path}id`),
    start: encodeStart(task, path),
    maxRetries: encodeCount(task.maxRetries, `${path}maxRetries`),
    backoff: task.backoff && encodeBackoff(task.backoff, `${path}backoff.`),
    timeout: encodeDuration(task.timeout, `${path}timeout`),
    retention: encodeDuration(task.retention, `${path}retention`),
    failureRetention: encodeDuration(task.failureRetention, `${path}failureRetention`),
    tags: encodeTags(task.tags, `${path}tags`),
    priority: priorities.encode(task.priority, `${path}priority`),
    deadline: encodeTime(task.deadline, `${path}deadline`),
    unique: unique && {
      key: encodeOptionalText(unique.key, `${path}unique.key`),
      window: encodeDuration(unique.window, `${path}unique.window`),
      replace: unique.replace ?? false,
    },
    concurrency: concurrency && {
      key: encodeText(concurrency.key, `${path}concurrency.key`),
      limit: encodeOptionalCount(concurrency.limit, `${path}concurrency.limit`),
    },
    dependsOn: encodeTexts(task.dependsOn, `${path}dependsOn`),
    onFailure: task.onFailure && encodeTaskSpec(task.onFailure, `${path}onFailure.`),
  };
}

export function decodeTaskSpec(task: wire.TaskSpec, path = ""): TaskSpec {
  const { start, unique, concurrency } = task;
  return {
    name: task.name,
    payload: task.payload,
    contentType: task.contentType || undefined,
    queue: task.queue || undefined,
    id: task.id || undefined,
    runAt: start?.$case === "runAt" ? decodeTime(start.value, `${path}runAt`) : undefined,
    delay: start?.$case === "delay" ? decodeDuration(start.value, `${path}delay`) : undefined,
    maxRetries: task.maxRetries,
    backoff: task.backoff && decodeBackoff(task.backoff, `${path}backoff.`),
    timeout: decodeDuration(task.timeout, `${path}timeout`),
    retention: decodeDuration(task.retention, `${path}retention`),
    failureRetention: decodeDuration(task.failureRetention, `${path}failureRetention`),
    tags: decodeTags(task.tags),
    priority: priorities.decode(task.priority, `${path}priority`),
    deadline: decodeTime(task.deadline, `${path}deadline`),
    unique: unique && {
      key: unique.key || undefined,
      window: decodeDuration(unique.window, `${path}unique.window`),
      replace: unique.replace || undefined,
    },
    concurrency: concurrency && { key: concurrency.key, limit: concurrency.limit || undefined },
    dependsOn: task.dependsOn.length === 0 ? undefined : task.dependsOn,
    onFailure: task.onFailure && decodeTaskSpec(task.onFailure, `${path}onFailure.`),
  };
}

function encodeStart(task: TaskSpec, path: string): wire.TaskSpec["start"] {
  const runAt = encodeTime(task.runAt, `${path}runAt`);
  const delay = encodeDuration(task.delay, `${path}delay`);
  if (runAt && delay) throw invalid(`${path}delay`, "cannot be combined with runAt: give only one");
  return runAt ? { $case: "runAt", value: runAt } : delay && { $case: "delay", value: delay };
}

function encodeBackoff(backoff: Backoff, path: string): wire.Backoff {
  if (backoff.multiplier === 0) throw invalid(`${path}multiplier`, "is 0: give a growth factor, or leave it out");
  return {
    strategy: backoffStrategies.encode(backoff.strategy, `${path}strategy`),
    delay: encodeDuration(backoff.delay, `${path}delay`),
    maxDelay: encodeDuration(backoff.maxDelay, `${path}maxDelay`),
    multiplier: backoff.multiplier ?? 0,
    jitter: encodeDuration(backoff.jitter, `${path}jitter`),
  };
}

function decodeBackoff(backoff: wire.Backoff, path: string): Backoff {
  return {
    strategy: backoffStrategies.decode(backoff.strategy, `${path}strategy`),
    delay: decodeDuration(backoff.delay, `${path}delay`),
    maxDelay: decodeDuration(backoff.maxDelay, `${path}maxDelay`),
    multiplier: backoff.multiplier === 0 ? undefined : backoff.multiplier,
    jitter: decodeDuration(backoff.jitter, `${path}jitter`),
  };
}

export function encodeChainSpec(chain: ChainSpec, path = ""): wire.ChainSpec {
  return {
    steps: chain.steps.map((step, s) => ({
      tasks: step.tasks.map((task, t) => encodeTaskSpec(task, `${path}steps[${s}].tasks[${t}].`)),
      continueOnFailure: step.continueOnFailure ?? false,
    })),
    id: encodeOptionalText(chain.id, `${path}id`),
    onFailure: chain.onFailure && encodeTaskSpec(chain.onFailure, `${path}onFailure.`),
    retention: encodeDuration(chain.retention, `${path}retention`),
    failureRetention: encodeDuration(chain.failureRetention, `${path}failureRetention`),
  };
}

export function decodeChainSpec(chain: wire.ChainSpec, path = ""): ChainSpec {
  return {
    steps: chain.steps.map((step, s) => ({
      tasks: step.tasks.map((task, t) => decodeTaskSpec(task, `${path}steps[${s}].tasks[${t}].`)),
      continueOnFailure: step.continueOnFailure || undefined,
    })),
    id: chain.id || undefined,
    onFailure: chain.onFailure && decodeTaskSpec(chain.onFailure, `${path}onFailure.`),
    retention: decodeDuration(chain.retention, `${path}retention`),
    failureRetention: decodeDuration(chain.failureRetention, `${path}failureRetention`),
  };
}
