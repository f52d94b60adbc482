// Specs in their JSON form. This checks shapes and types; what the values may be is for the engine to say.
import { parseDuration } from "../model/duration.js";
import {
  type Backoff,
  BACKOFF_STRATEGIES,
  CATCH_UPS,
  type ChainSpec,
  type ConcurrencyKey,
  PRIORITIES,
  type QueueSettings,
  type ScheduleSpec,
  type StepSpec,
  type Tags,
  type Target,
  type TaskSpec,
  type Uniqueness,
} from "../model/spec.js";
import type { Instant, Millis } from "../model/time.js";
import { readBody } from "./body.js";
import { type InstantOptions, parseInstant } from "./instant.js";
import type { JsonValue } from "./value.js";

export type ReadOptions = InstantOptions;

const TASK_FIELDS = [
  "name",
  "payload",
  "payloadBase64",
  "contentType",
  "queue",
  "id",
  "runAt",
  "delay",
  "maxRetries",
  "backoff",
  "timeout",
  "retention",
  "failureRetention",
  "tags",
  "priority",
  "deadline",
  "unique",
  "concurrency",
  "dependsOn",
  "onFailure",
] as const;

export function readTask(value: JsonValue, options: ReadOptions = {}): TaskSpec {
  const task = value.fields(TASK_FIELDS);
  return {
    name: task.name?.string() ?? value.missing("name"),
    payload: readBody(value, "payload"),
    contentType: task.contentType?.string() ?? (task.payloadBase64 && "application/octet-stream"),
    queue: task.queue?.string(),
    id: task.id?.string(),
    runAt: task.runAt && readInstant(task.runAt, options),
    delay: task.delay && readDuration(task.delay),
    maxRetries: task.maxRetries?.number(),
    backoff: task.backoff && readBackoff(task.backoff),
    timeout: task.timeout && readDuration(task.timeout),
    retention: task.retention && readDuration(task.retention),
    failureRetention: task.failureRetention && readDuration(task.failureRetention),
    tags: task.tags && readTags(task.tags),
    priority: task.priority?.oneOf(PRIORITIES),
    deadline: task.deadline && readInstant(task.deadline, options),
    unique: task.unique && readUniqueness(task.unique),
    concurrency: task.concurrency && readConcurrency(task.concurrency),
    dependsOn: task.dependsOn && readTexts(task.dependsOn),
    onFailure: task.onFailure && readTask(task.onFailure, options),
  };
}

export function readChain(value: JsonValue, options: ReadOptions = {}): ChainSpec {
  const chain = value.fields(["steps", "id", "onFailure", "retention", "failureRetention"]);
  return {
    steps: chain.steps?.list().map((step) => readStep(step, options)) ?? value.missing("steps"),
    id: chain.id?.string(),
    onFailure: chain.onFailure && readTask(chain.onFailure, options),
    retention: chain.retention && readDuration(chain.retention),
    failureRetention: chain.failureRetention && readDuration(chain.failureRetention),
  };
}

/** `{ tasks, continueOnFailure }`, or for short a list of tasks, or one task. */
export function readStep(value: JsonValue, options: ReadOptions = {}): StepSpec {
  const readTasks = (tasks: JsonValue): TaskSpec[] => tasks.list().map((task) => readTask(task, options));
  if (value.type === "array") return { tasks: readTasks(value) };
  if (!value.entries().has("tasks")) return { tasks: [readTask(value, options)] };
  const step = value.fields(["tasks", "continueOnFailure"]);
  return {
    tasks: readTasks(step.tasks ?? value.missing("tasks")),
    continueOnFailure: step.continueOnFailure?.boolean(),
  };
}

/** `name` is for a schedule that is named from outside, as by a URL. */
export function readSchedule(
  value: JsonValue,
  { name, ...options }: ReadOptions & { name?: string } = {},
): ScheduleSpec {
  const schedule = value.fields(["name", "cron", "timeZone", "task", "chain", "catchUp", "skipOverlap"]);
  const readTarget = ({ task, chain } = schedule): Target => {
    if (task && chain) chain.refuse("cannot be given with task: a schedule starts one or the other");
    return chain ? { chain: readChain(chain, options) } : { task: readTask(task ?? value.missing("task"), options) };
  };
  return {
    name: schedule.name?.string() ?? name ?? value.missing("name"),
    cron: schedule.cron?.string() ?? value.missing("cron"),
    timeZone: schedule.timeZone?.string(),
    target: readTarget(),
    catchUp: schedule.catchUp?.oneOf(CATCH_UPS),
    skipOverlap: schedule.skipOverlap?.boolean(),
  };
}

export function readQueueSettings(value: JsonValue): QueueSettings {
  const settings = value.fields(["paused", "maxRunning", "rateLimit", "autoPause"]);
  return {
    paused: settings.paused?.boolean(),
    maxRunning: settings.maxRunning?.number(),
    rateLimit: settings.rateLimit && readRateLimit(settings.rateLimit),
    autoPause: settings.autoPause && readAutoPause(settings.autoPause),
  };
}

/** Milliseconds, or text with units. */
export function readDuration(value: JsonValue): Millis {
  return parseDuration(value.type === "number" ? value.number() : value.string(), value.path);
}

function readInstant(value: JsonValue, options: ReadOptions = {}): Instant {
  return parseInstant(value.string(), value.path, options);
}

export function readTexts(value: JsonValue): string[] {
  return value.list().map((item) => item.string());
}

function readBackoff(value: JsonValue): Backoff {
  const backoff = value.fields(["strategy", "delay", "maxDelay", "multiplier", "jitter"]);
  return {
    strategy: backoff.strategy?.oneOf(BACKOFF_STRATEGIES),
    delay: backoff.delay && readDuration(backoff.delay),
    maxDelay: backoff.maxDelay && readDuration(backoff.maxDelay),
    multiplier: backoff.multiplier?.number(),
    jitter: backoff.jitter && readDuration(backoff.jitter),
  };
}

export function readTags(value: JsonValue): Tags {
  return Object.fromEntries([...value.entries()].map(([name, tag]) => [name, tag.string()]));
}

function readUniqueness(value: JsonValue): Uniqueness | undefined {
  if (value.type === "boolean") return value.boolean() ? {} : undefined;
  const { key, window, replace } = value.fields(["key", "window", "replace"]);
  return { key: key?.string(), window: window && readDuration(window), replace: replace?.boolean() };
}

function readConcurrency(value: JsonValue): ConcurrencyKey {
  const { key, limit } = value.fields(["key", "limit"]);
  return { key: key?.string() ?? value.missing("key"), limit: limit?.number() };
}

function readRateLimit(value: JsonValue): QueueSettings["rateLimit"] {
  const { count, period } = value.fields(["count", "period"]);
  return { count: count?.number() ?? value.missing("count"), period: period ? readDuration(period) : 0 };
}

function readAutoPause(value: JsonValue): QueueSettings["autoPause"] {
  const { failures, rest } = value.fields(["failures", "rest"]);
  return { failures: failures?.number() ?? value.missing("failures"), rest: rest ? readDuration(rest) : 0 };
}
