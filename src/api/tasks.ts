import type { Backoff, ChainSpec, Priority, Tags, TaskSpec, TraceContext } from "../model/spec.js";
import type { ChainState, Progress, TaskError, TaskState } from "../model/state.js";
import type { Instant, Millis } from "../model/time.js";
import type { Page, PageRequest, WaitOptions } from "./calls.js";

export interface AddOptions {
  /** The caller is about to wait for the outcome, so keep it until then, whatever the retention. */
  readonly watch?: boolean;
  /** A database connection in an open transaction. What is added exists only if that transaction commits. */
  readonly transaction?: unknown;
  readonly traceContext?: TraceContext;
}

export interface Added {
  /** For a duplicate, the id of what was already there. */
  readonly id: string;
  readonly duplicate: boolean;
}

/** A task's spec with its defaults filled in. */
export interface FilledTaskSpec extends TaskSpec {
  readonly id: string;
  readonly queue: string;
  readonly contentType: string;
  readonly maxRetries: number;
  readonly backoff: Required<Backoff>;
  readonly timeout: Millis;
  readonly retention: Millis;
  readonly failureRetention: Millis;
  readonly tags: Tags;
  readonly priority: Priority;
}

export interface TaskView {
  readonly id: string;
  readonly state: TaskState;
  readonly spec: FilledTaskSpec;
  readonly attempts: number;
  readonly result?: Uint8Array;
  readonly resultContentType?: string;
  readonly errors: readonly TaskError[];
  readonly progress?: Progress;
  readonly createdAt: Instant;
  readonly runAt?: Instant;
  readonly startedAt?: Instant;
  readonly finishedAt?: Instant;
  readonly workerId?: string;
  readonly chainId?: string;
  readonly scheduleName?: string;
  /** The task that `onFailure` started. */
  readonly fallbackId?: string;
}

export interface TaskFilter extends PageRequest {
  readonly queue?: string;
  readonly state?: TaskState;
  readonly name?: string;
  readonly tags?: Tags;
}

export interface StepView {
  readonly tasks: readonly {
    readonly id: string;
    readonly name: string;
    readonly queue: string;
    readonly state: TaskState;
  }[];
}

export interface ChainView {
  readonly id: string;
  readonly state: ChainState;
  readonly steps: readonly StepView[];
  readonly result?: Uint8Array;
  readonly resultContentType?: string;
  readonly createdAt: Instant;
  readonly finishedAt?: Instant;
  readonly scheduleName?: string;
  readonly error?: TaskError;
  /** The task that `onFailure` started. */
  readonly fallbackId?: string;
}

export interface ChainFilter extends PageRequest {
  readonly state?: ChainState;
}

/** Adds tasks and chains, and reports their status. An unknown id is `not_found`. */
export interface TaskApi {
  addTask(task: TaskSpec, options?: AddOptions): Promise<Added>;
  /** If one is invalid, none is added. */
  addTasks(tasks: readonly TaskSpec[], options?: AddOptions): Promise<Added[]>;
  /** With `wait`, waits for the task to finish, then answers with its status either way. */
  getTask(id: string, options?: WaitOptions): Promise<TaskView>;
  /** The present status, then the latest whenever it has changed, until the task finishes or `signal` fires. */
  watchTask(id: string, options?: { readonly signal?: AbortSignal }): AsyncIterable<TaskView>;
  /** Most recently changed first, without payloads, results and progress data. */
  listTasks(filter?: TaskFilter): Promise<Page<TaskView>>;
  cancelTask(id: string): Promise<TaskView>;
  retryTask(id: string): Promise<TaskView>;
  deleteTask(id: string): Promise<void>;

  addChain(chain: ChainSpec, options?: AddOptions): Promise<Added>;
  getChain(id: string, options?: WaitOptions): Promise<ChainView>;
  /** Most recently changed first, without steps and results. */
  listChains(filter?: ChainFilter): Promise<Page<ChainView>>;
  cancelChain(id: string): Promise<ChainView>;
  /** Resumes a failed or cancelled chain from the step at which it ended. */
  retryChain(id: string): Promise<ChainView>;
}
