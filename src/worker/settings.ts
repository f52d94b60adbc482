// Checks a worker's handlers and options, and fills in the defaults.
import { availableParallelism, hostname } from "node:os";
import { refuseUnknown } from "../model/check/options.js";
import { checkChoice, checkCount, checkList, checkName, checkObject } from "../model/check/values.js";
import { parseDuration } from "../model/duration.js";
import { invalid, quote } from "../model/errors.js";
import { LIMITS } from "../model/limits.js";
import { systemRandom } from "../model/random.js";
import { DEFAULT_QUEUE } from "../model/spec.js";
import { type Millis, SECOND } from "../model/time.js";
import type { Clock } from "../ports/clock.js";
import type { BackoffFunction, Handler, HandlerOptions, Middleware } from "./handler.js";
import type { WorkerOptions, WorkerQueue } from "./options.js";

const DEFAULT_CONCURRENCY = 10;
const DEFAULT_GRACE: Millis = 30 * SECOND;

const OPTION_NAMES: readonly (keyof WorkerOptions)[] = [
  ...(["concurrency", "queues", "order", "grace", "threads", "middleware", "backoff"] as const),
  ...(["onStart", "onDrain", "listeners", "id", "logger"] as const),
];

export interface Settings {
  readonly id: string;
  readonly queues: readonly Required<WorkerQueue>[];
  readonly strict: boolean;
  /** With `auto`, the number of slots to begin with. */
  readonly concurrency: number;
  readonly auto: boolean;
  readonly threads: number;
  readonly grace: Millis;
  readonly middleware: readonly Middleware[];
  readonly backoff: BackoffFunction | undefined;
  readonly clock: Clock;
}

export function settle(handlers: readonly Handler[], options: WorkerOptions, clock: Clock): Settings {
  checkHandlers(handlers);
  refuseUnknown(options, OPTION_NAMES);
  checkList("listeners", options.listeners ?? [], Infinity);
  for (const [index, listener] of (options.listeners ?? []).entries()) checkObject(`listeners[${index}]`, listener);
  checkFunctions("", options);
  for (const hook of ["onStart", "onDrain"] as const) {
    if (options[hook] !== undefined) checkFunction(hook, options[hook]);
  }
  const { order = "weighted", threads = availableParallelism() } = options;
  checkChoice("order", order, ["weighted", "strict"]);
  checkCount("threads", threads, { min: 1 });
  const id = options.id ?? `${hostname().slice(0, 64)}-${process.pid}-${systemRandom.token(6)}`;
  checkName("id", id);
  const queues = settleQueues(handlers, options);
  checkRoomForBatches(handlers, queues);
  return {
    id,
    queues,
    strict: order === "strict",
    concurrency: settleConcurrency(handlers, options, threads),
    auto: options.concurrency === "auto",
    threads,
    grace: parseDuration(options.grace ?? DEFAULT_GRACE, "grace"),
    middleware: options.middleware ?? [],
    backoff: options.backoff,
    clock,
  };
}

function checkHandlers(handlers: readonly Handler[]): void {
  checkFilledList("handlers", handlers, LIMITS.namesPerWorker);
  handlers.forEach((handler, index) => {
    const field = `handlers[${index}]`;
    checkObject(field, handler);
    if (handler.name !== undefined) checkName(`${field}.name`, handler.name);
    if (handler.kind === "batch") checkCount(`${field}.batch.size`, handler.batch.size, { min: 1 });
    checkFunctions(`${field}.`, handler.options ?? {});
  });
}

function settleQueues(handlers: readonly Handler[], options: WorkerOptions): Required<WorkerQueue>[] {
  const queues = options.queues ?? [...new Set(handlers.map(({ queue }) => queue ?? DEFAULT_QUEUE))];
  checkFilledList("queues", queues, LIMITS.queuesPerWorker);
  const seen = new Set<string>();
  return queues.map((queue, index) => {
    const field = `queues[${index}]`;
    const { name, weight, concurrency }: WorkerQueue = typeof queue === "string" ? { name: queue } : { ...queue };
    checkName(field, name);
    if (typeof queue !== "string") refuseUnknown(queue, ["name", "weight", "concurrency"], `${field}.`);
    if (seen.has(name)) throw invalid(field, `is ${quote(name)} again: list each queue once`);
    seen.add(name);
    if (weight !== undefined) {
      if (options.order === "strict") throw invalid(`${field}.weight`, "has no meaning in strict order: remove one");
      if (!Number.isFinite(weight) || weight <= 0)
        throw invalid(`${field}.weight`, `must be a number above zero, not ${String(weight)}`);
    }
    if (concurrency !== undefined) checkCount(`${field}.concurrency`, concurrency, { min: 1 });
    return { name, weight: weight ?? 1, concurrency: concurrency ?? Infinity };
  });
}

function batchSizes(handlers: readonly Handler[]): number[] {
  return handlers.map((handler) => (handler.kind === "batch" ? handler.batch.size : 0));
}

/** A batch may gather from all of the worker's queues. */
function checkRoomForBatches(handlers: readonly Handler[], queues: Settings["queues"]): void {
  const room = queues.reduce((sum, { concurrency }) => sum + concurrency, 0);
  const largest = Math.max(...batchSizes(handlers));
  if (room < largest) {
    throw invalid(
      "queues",
      `allow ${room} tasks at once, so a batch of ${largest} could never fill: raise their concurrency`,
    );
  }
}

function settleConcurrency(handlers: readonly Handler[], { concurrency }: WorkerOptions, threads: number): number {
  const sizes = batchSizes(handlers);
  if (concurrency === undefined || concurrency === "auto") {
    // A task that waited for a thread would only use up its timeout, and be kept from other workers.
    if (handlers.every(({ kind }) => kind === "thread")) return threads;
    return Math.max(
      DEFAULT_CONCURRENCY,
      sizes.reduce((sum, size) => sum + size),
    );
  }
  const largest = Math.max(...sizes);
  checkCount("concurrency", concurrency, { min: 1 });
  if (concurrency < largest) {
    throw invalid(
      "concurrency",
      `is ${concurrency}, so a batch of ${largest} could never fill: each task takes a slot`,
    );
  }
  return concurrency;
}

function checkFunctions(prefix: string, { middleware = [], backoff }: HandlerOptions): void {
  checkList(`${prefix}middleware`, middleware, Infinity);
  middleware.forEach((each, index) => {
    checkFunction(`${prefix}middleware[${index}]`, each);
  });
  if (backoff !== undefined) checkFunction(`${prefix}backoff`, backoff);
}

function checkFunction(field: string, value: unknown): void {
  if (typeof value !== "function") throw invalid(field, `must be a function, not a value of type ${typeof value}`);
}

function checkFilledList(field: string, value: readonly unknown[], most: number): void {
  checkList(field, value, most);
  if (value.length === 0) throw invalid(field, "is empty: give at least one");
}
