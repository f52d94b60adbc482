// The record of a task, and what can be read off it.
import type { Body } from "../body.js";
import { followUpAt, type Launch, type Launcher, type TaskRef } from "../follow-up.js";
import { DEFAULTS, retentionOf, type TaskOptions } from "../options.js";
import { PRIORITIES, type TraceContext } from "../spec.js";
import { isFinal, type FinalState, type Input, type Progress, type TaskError } from "../state.js";
import { earlier, type Instant, type Millis } from "../time.js";
import { watchedUntil, type Watcher } from "../watchers.js";

/** What a waiting task waits for, in the order that it meets them. Its start time comes before `key`. */
export type Gate = "parent" | "unique" | "dependencies" | "key";

export type Status = { readonly since: Instant } & (
  | { readonly state: "waiting"; readonly gate: Gate }
  | { readonly state: "scheduled" | "retrying"; readonly runAt: Instant }
  | { readonly state: "queued" }
  | { readonly state: "running"; readonly leaseUntil: Instant }
  | { readonly state: FinalState }
);

export type RevocationReason = "cancelled" | "timeout" | "lease_lost";

/** The latest attempt. It outlasts its lease, so that a worker can repeat its outcome. */
export interface Run {
  readonly secret: string;
  readonly workerId: string;
  readonly startedAt: Instant;
  /** Set if the attempt was ended by anyone but its worker. */
  readonly revoked?: RevocationReason;
}

export interface History {
  readonly errors?: readonly TaskError[];
  readonly progress?: Progress;
  readonly resultContentType?: string;
  readonly workersLost?: number;
  /** How often in a row it was offered to a worker that has no handler for it. */
  readonly misses?: number;
}

/** A task's place in a chain, whose origin it shares. */
export interface Member {
  readonly chainId: string;
  readonly step: number;
  readonly index: number;
  /** How often the chain had been retried when it last touched this task. */
  readonly epoch: number;
  /** The ids in the step before, if there is at most one. A larger step is looked up in the chain's plan. */
  readonly after?: readonly string[];
  /** The step before need not have succeeded. */
  readonly lenient?: boolean;
}

/** How a task is bound to other records and callers. Most tasks have none of this. */
export interface Ties {
  readonly owedSince?: Instant;
  readonly startAt?: Instant;
  readonly member?: Member;
  readonly launcher?: Launcher;
  /** Set until the chain or launcher is known to have adopted the task: when to ask whether it has. */
  readonly checkAt?: Instant;
  readonly scheduleName?: string;
  readonly tickAt?: Instant;
  readonly traceContext?: TraceContext;
  /** For a fallback, the outcomes that it answers. */
  readonly inputs?: readonly Input[];
  readonly dependencies?: readonly TaskRef[];
  /** Ids of the dependencies that have not yet succeeded. */
  readonly unmet?: readonly string[];
  readonly hasDependants?: boolean;
  /** A new dependant may not have joined its line yet. */
  readonly awaitsDependant?: boolean;
  /** Names the record of its unique key. */
  readonly uniqueId?: string;
  /** It took that key, whatever a slower contest has concluded. */
  readonly wonKey?: boolean;
  /** How often it has lined up for its concurrency key. */
  readonly turn?: number;
  readonly holdsKey?: boolean;
  readonly launch?: Launch;
  readonly fallbackId?: string;
  readonly watchers?: readonly Watcher[];
  /** Others need its outcome until then, whatever its retention. */
  readonly keepUntil?: Instant;
  /** It has been deleted, and goes as soon as nothing is owed. */
  readonly doomed?: boolean;
}

export interface Task extends TaskRef {
  readonly name: string;
  readonly queue: string;
  readonly createdAt: Instant;
  readonly status: Status;
  /** Those that count against `maxRetries`, the running one included. */
  readonly attempts: number;
  readonly run: Run | undefined;
  readonly options: TaskOptions;
  readonly history: History;
  readonly ties: Ties;
  readonly payload: Body | undefined;
  readonly result: Body | undefined;
  readonly checkpoint: Body | undefined;
  /** The packed spec of `onFailure`. */
  readonly fallback: Body | undefined;
}

export type RunningTask = Task & { readonly status: { readonly state: "running" }; readonly run: Run };
export type FinishedTask = Task & { readonly status: { readonly state: FinalState } };

/** Empty options, history or ties. Sharing one object lets the common task skip them cheaply. */
export const NONE = Object.freeze({});

/** A worker enforces a timeout itself. The engine steps in this much later. */
const TIMEOUT_SLACK: Millis = 500;

export function isRunning(task: Task | undefined): task is RunningTask {
  return task?.status.state === "running";
}

export function isFinished(task: Task): task is FinishedTask {
  return isFinal(task.status.state);
}

export function waitsAt(task: Task | undefined, gate: Gate): boolean {
  return task?.status.state === "waiting" && task.status.gate === gate;
}

export function holdsLease(task: Task | undefined, secret: string): task is RunningTask {
  return isRunning(task) && task.run.secret === secret;
}

export function tie(task: Task, ties: Ties): Task {
  return { ...task, ties: { ...task.ties, ...ties } };
}

export function lastError(task: Task): TaskError | undefined {
  return task.history.errors?.at(-1);
}

export function priorityOf(task: Task): number {
  return PRIORITIES.indexOf(task.options.priority ?? DEFAULTS.priority);
}

export function timeoutOf(task: Task): Millis {
  return task.options.timeout ?? DEFAULTS.timeout;
}

export function overtimeAt(task: RunningTask): Instant {
  return task.run.startedAt + timeoutOf(task) + TIMEOUT_SLACK;
}

export function expiresAt(task: FinishedTask): Instant {
  const retained = task.status.since + retentionOf(task.options, task.status.state);
  return Math.max(retained, task.ties.keepUntil ?? 0, watchedUntil(task.ties.watchers));
}

/** Whether nobody can need the record any more, so that it is deleted instead of written. */
export function isSpent(task: Task): boolean {
  if (!isFinished(task) || task.ties.owedSince !== undefined) return false;
  return task.ties.doomed ?? (expiresAt(task) <= task.status.since && !task.ties.member && !task.ties.hasDependants);
}

/** When the engine must look at the task again. */
export function dueAt(task: Task): Instant | undefined {
  const followUp = followUpAt(task.ties.owedSince);
  if (isFinished(task)) return followUp ?? expiresAt(task);
  return task.ties.checkAt ?? earlier(earlier(followUp, task.options.deadline), stateEndsAt(task));
}

function stateEndsAt(task: Task): Instant | undefined {
  if (isRunning(task)) return Math.min(task.status.leaseUntil, overtimeAt(task));
  return "runAt" in task.status ? task.status.runAt : undefined;
}
