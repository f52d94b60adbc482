import { DEFAULT_MULTIPLIER } from "../backoff.js";
import { invalid, quote } from "../errors.js";
import { LIMITS } from "../limits.js";
import type { Retention } from "../options.js";
import { BACKOFF_STRATEGIES, PRIORITIES, type Backoff, type Tags, type TaskSpec } from "../spec.js";
import {
  checkBytes,
  checkChoice,
  checkCount,
  checkDuration,
  checkFlag,
  checkInstant,
  checkList,
  checkName,
  checkNames,
  checkObject,
  checkPeriod,
  checkText,
} from "./values.js";

/** Fields that have no meaning where a task stands, each with the end of the sentence that refuses it. */
export type Refusals = readonly (readonly [field: keyof TaskSpec, reason: string])[];

const IN_FALLBACK: Refusals = [
  ["id", "a fallback gets a new id each time that it runs"],
  ["runAt", "a fallback starts when the failure happens, so use delay"],
  ["deadline", "a fallback starts when the failure happens, so use timeout"],
  ["unique", "a fallback runs once for each failure"],
  ["dependsOn", "a fallback's inputs are the tasks that failed"],
  ["onFailure", "a fallback cannot have a fallback of its own"],
];

/** `at` is the path to the spec, with its final dot: empty, or such as `tasks[3].`. */
export function checkTask(spec: TaskSpec, at = "", refusals: Refusals = []): void {
  checkObject(at.slice(0, -1) || "task", spec);
  checkName(`${at}name`, spec.name);
  for (const [field, reason] of refusals) {
    const given = field === "dependsOn" ? spec.dependsOn?.length : spec[field] !== undefined;
    if (given) throw invalid(at + field, `cannot be used here: ${reason}`);
  }
  if (spec.payload !== undefined) checkBytes(`${at}payload`, spec.payload);
  if (spec.contentType !== undefined) checkName(`${at}contentType`, spec.contentType);
  if (spec.queue !== undefined) checkName(`${at}queue`, spec.queue);
  if (spec.id !== undefined) checkName(`${at}id`, spec.id);
  if (spec.maxRetries !== undefined) checkCount(`${at}maxRetries`, spec.maxRetries, { min: 0, max: LIMITS.maxRetries });
  if (spec.backoff !== undefined) checkBackoff(`${at}backoff`, spec.backoff);
  if (spec.tags !== undefined) checkTags(`${at}tags`, spec.tags);
  if (spec.priority !== undefined) checkChoice(`${at}priority`, spec.priority, PRIORITIES);
  checkTimes(spec, at);
  checkKeys(spec, at);
  if (spec.dependsOn !== undefined) checkDependencies(spec.dependsOn, spec.id, `${at}dependsOn`);
  if (spec.onFailure !== undefined) checkFallback(spec.onFailure, at);
}

export function checkFallback(spec: TaskSpec, at: string): void {
  checkTask(spec, `${at}onFailure.`, IN_FALLBACK);
}

export function checkRetention(spec: Retention, at: string): void {
  if (spec.retention !== undefined) checkDuration(`${at}retention`, spec.retention);
  if (spec.failureRetention !== undefined) checkDuration(`${at}failureRetention`, spec.failureRetention);
}

export function checkTags(field: string, tags: Tags): void {
  checkObject(field, tags);
  const entries = Object.entries(tags);
  checkList(field, entries, LIMITS.tags);
  for (const [name, value] of entries) {
    checkName(`${field} name`, name);
    if (name === "__proto__") throw invalid(field, 'cannot hold the name "__proto__": choose another');
    checkText(`${field}[${quote(name)}]`, value, LIMITS.tagValueBytes);
  }
}

function checkTimes(spec: TaskSpec, at: string): void {
  const { runAt, delay, timeout, deadline } = spec;
  if (runAt !== undefined) checkInstant(`${at}runAt`, runAt);
  if (delay !== undefined) checkDuration(`${at}delay`, delay);
  if (timeout !== undefined) checkPeriod(`${at}timeout`, timeout);
  if (deadline !== undefined) checkInstant(`${at}deadline`, deadline);
  checkRetention(spec, at);
  if (runAt === undefined) return;
  if (delay !== undefined) throw invalid(`${at}delay`, "cannot be used with a time to run at: give one of them");
  if (deadline !== undefined && deadline <= runAt) {
    throw invalid(`${at}deadline`, "is not after the time to run at, so the task could never run: move one of them");
  }
}

function checkBackoff(field: string, backoff: Backoff): void {
  checkObject(field, backoff);
  const { strategy = "exponential", delay, maxDelay, multiplier = DEFAULT_MULTIPLIER, jitter } = backoff;
  checkChoice(`${field}.strategy`, strategy, BACKOFF_STRATEGIES);
  if (delay !== undefined) checkDuration(`${field}.delay`, delay);
  if (maxDelay !== undefined) checkDuration(`${field}.maxDelay`, maxDelay);
  if (jitter !== undefined) checkDuration(`${field}.jitter`, jitter);
  if (delay !== undefined && maxDelay !== undefined && maxDelay < delay) {
    throw invalid(`${field}.maxDelay`, `is ${maxDelay} ms, less than the first delay of ${delay} ms: raise it`);
  }
  if (!Number.isFinite(multiplier) || multiplier < 1) {
    throw invalid(`${field}.multiplier`, `must be a number of at least 1, not ${String(multiplier)}`);
  }
  if (multiplier !== DEFAULT_MULTIPLIER && strategy !== "exponential") {
    throw invalid(`${field}.multiplier`, `means nothing to the ${strategy} strategy: remove it, or use exponential`);
  }
}

function checkKeys({ unique, concurrency }: TaskSpec, at: string): void {
  if (unique !== undefined) {
    checkObject(`${at}unique`, unique);
    if (unique.key !== undefined) checkName(`${at}unique.key`, unique.key);
    if (unique.window !== undefined) checkPeriod(`${at}unique.window`, unique.window);
    checkFlag(`${at}unique.replace`, unique.replace);
  }
  if (concurrency !== undefined) {
    checkObject(`${at}concurrency`, concurrency);
    checkName(`${at}concurrency.key`, concurrency.key);
    const range = { min: 1, max: LIMITS.concurrencyKeyLimit };
    if (concurrency.limit !== undefined) checkCount(`${at}concurrency.limit`, concurrency.limit, range);
  }
}

function checkDependencies(ids: readonly string[], own: string | undefined, field: string): void {
  checkNames(field, ids, LIMITS.dependencies);
  const seen = new Set<string>();
  for (const [index, id] of ids.entries()) {
    if (id === own) throw invalid(`${field}[${index}]`, `${quote(id)} is the task itself: remove it`);
    if (seen.has(id)) throw invalid(`${field}[${index}]`, `${quote(id)} is listed twice: remove one`);
    seen.add(id);
  }
}
