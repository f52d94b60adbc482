// Statuses as users see them: with Dates, and with values in the place of bytes. Lengths of time are milliseconds.
// They are written out, not derived from the engine's views, so that those can change and users can name these.
import type { ChainView, TaskView } from "../api/tasks.js";
import {
  type BackoffStrategy,
  type ConcurrencyKey,
  JSON_CONTENT_TYPE,
  type Priority,
  type Tags,
} from "../model/spec.js";
import type { ChainState, Progress, TaskError, TaskState } from "../model/state.js";
import type { Instant, Millis } from "../model/time.js";
import { Codecs } from "./codecs.js";
import type { Blueprint } from "./task.js";

export interface ErrorStatus extends Omit<TaskError, "occurredAt"> {
  readonly occurredAt: Date;
}

export interface ProgressStatus {
  /** From 0 to 1. */
  readonly fraction: number;
  readonly message?: string;
  readonly data?: unknown;
}

export interface TaskStatus {
  readonly id: string;
  readonly name: string;
  readonly queue: string;
  readonly state: TaskState;
  readonly priority: Priority;
  readonly tags: Tags;
  readonly maxRetries: number;
  readonly backoff: {
    readonly strategy: BackoffStrategy;
    readonly delay: Millis;
    readonly maxDelay: Millis;
    readonly multiplier: number;
    readonly jitter: Millis;
  };
  readonly timeout: Millis;
  readonly retention: Millis;
  readonly failureRetention: Millis;
  readonly unique?: { readonly key?: string; readonly window?: Millis; readonly replace?: boolean };
  readonly concurrency?: ConcurrencyKey;
  readonly dependsOn?: readonly string[];
  /** The payload's. */
  readonly contentType: string;
  /** Decoded, but not passed through a schema. It stays as bytes if no codec reads it, and lists leave it out. */
  readonly payload: unknown;
  /** Like the payload. `handle.result()` gives the typed value. */
  readonly result: unknown;
  /** Attempts that count against `maxRetries`, the running one included. */
  readonly attempts: number;
  /** The most recent, oldest first. */
  readonly errors: readonly ErrorStatus[];
  readonly progress?: ProgressStatus;
  readonly createdAt: Date;
  /** When the next attempt is due. */
  readonly runAt?: Date;
  readonly deadline?: Date;
  readonly startedAt?: Date;
  readonly finishedAt?: Date;
  readonly workerId?: string;
  readonly chainId?: string;
  readonly scheduleName?: string;
  /** The task that `onFailure` started. */
  readonly fallbackId?: string;
}

export interface StepStatus {
  readonly tasks: readonly {
    readonly id: string;
    readonly name: string;
    readonly queue: string;
    readonly state: TaskState;
  }[];
}

export interface ChainStatus {
  readonly id: string;
  readonly state: ChainState;
  /** Empty in a list of chains. */
  readonly steps: readonly StepStatus[];
  /** What ended the chain. */
  readonly error?: ErrorStatus;
  readonly createdAt: Date;
  readonly finishedAt?: Date;
  readonly scheduleName?: string;
  /** The task that `onFailure` started. */
  readonly fallbackId?: string;
}

const ONLY_JSON = new Codecs([]);

export function taskStatus(view: TaskView, codecs: Codecs, task?: Blueprint): TaskStatus {
  const { spec, resultContentType, ...facts } = view;
  const { payload, runAt: _runAt, delay: _delay, onFailure: _onFailure, ...options } = spec;
  return {
    ...options,
    ...facts,
    payload: codecs.behind(task?.input.codecs ?? []).inspect(payload, spec.contentType),
    result: codecs.behind(task?.output.codecs ?? []).inspect(view.result, resultContentType),
    errors: view.errors.map(errorStatus),
    progress: view.progress && progressStatus(view.progress),
    createdAt: new Date(view.createdAt),
    runAt: optionalDate(view.runAt),
    deadline: optionalDate(spec.deadline),
    startedAt: optionalDate(view.startedAt),
    finishedAt: optionalDate(view.finishedAt),
  };
}

export function chainStatus(view: ChainView): ChainStatus {
  const { result: _result, resultContentType: _type, ...facts } = view;
  return {
    ...facts,
    error: view.error && errorStatus(view.error),
    createdAt: new Date(view.createdAt),
    finishedAt: optionalDate(view.finishedAt),
  };
}

export function errorStatus(error: TaskError): ErrorStatus {
  return { ...error, occurredAt: new Date(error.occurredAt) };
}

export function progressStatus(progress: Progress): ProgressStatus {
  return { ...progress, data: ONLY_JSON.inspect(progress.data, JSON_CONTENT_TYPE) };
}

export function optionalDate(instant: Instant | undefined): Date | undefined {
  return instant === undefined ? undefined : new Date(instant);
}
