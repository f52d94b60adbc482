import type { Tags, TraceContext } from "../model/spec.js";
import type { Input, Progress } from "../model/state.js";
import type { RevocationReason } from "../model/task/task.js";
import type { Instant, Millis } from "../model/time.js";
import type { Page, WaitOptions } from "./calls.js";

export interface ClaimRequest extends WaitOptions {
  readonly workerId: string;
  /** In order of preference. Default: the default queue. */
  readonly queues?: readonly string[];
  /** The handlers that the worker has. None means any name. */
  readonly names?: readonly string[];
  /** Default 1. */
  readonly maxTasks?: number;
  /** The most tasks to take from a queue in this call. Zero takes none, yet keeps the worker listed for that queue. */
  readonly queueLimits?: ReadonlyMap<string, number>;
  /** Keeps the answer under about this size. It holds one attempt even if that is larger. */
  readonly maxBytes?: number;
}

export interface Claim {
  readonly attempts: readonly Attempt[];
  /** A lease holds for at least this long from the claim, and from the sending of each heartbeat that renews it. */
  readonly leaseDuration: Millis;
}

/** One run of a task. */
export interface Attempt {
  readonly lease: string;
  readonly taskId: string;
  readonly name: string;
  readonly queue: string;
  /** The task's own, or else the result of the step before if that step holds exactly one task. */
  readonly payload: Uint8Array | undefined;
  readonly contentType: string;
  /** From 1. */
  readonly number: number;
  readonly maxRetries: number;
  /** Counted from the claim. */
  readonly timeout: Millis;
  /** `undefined` for a task that follows nothing, and empty for one that follows an empty step. */
  readonly inputs: readonly Input[] | undefined;
  /** Set when there are more inputs, for `listInputs`. */
  readonly inputsPageToken: string | undefined;
  readonly checkpoint: Uint8Array | undefined;
  readonly tags: Tags;
  readonly traceContext: TraceContext | undefined;
  readonly chainId: string | undefined;
  readonly tickAt: Instant | undefined;
  /** The task keeps losing its workers and may be what kills them. It is the only attempt of its claim. */
  readonly runAlone: boolean;
}

export interface Renewal {
  readonly lease: string;
  readonly progress?: Progress;
  readonly checkpoint?: Uint8Array;
}

export type { RevocationReason };

export interface Revocation {
  readonly lease: string;
  readonly reason: RevocationReason;
}

export interface Success {
  readonly kind: "success";
  readonly lease: string;
  /** One that is too large fails the task for good. */
  readonly result?: Uint8Array;
  readonly contentType?: string;
}

export interface Failure {
  readonly kind: "failure";
  readonly lease: string;
  readonly message: string;
  readonly stack?: string;
  readonly permanent?: boolean;
  readonly retryAfter?: Millis;
  readonly timedOut?: boolean;
}

/** Hands the task back without using up an attempt. */
export interface Release {
  readonly kind: "release";
  readonly lease: string;
  readonly delay?: Millis;
  readonly checkpoint?: Uint8Array;
}

export type Outcome = Success | Failure | Release;

/** Runs tasks. Leases live in the store, so each call may reach a different engine. */
export interface WorkerApi {
  /** Answers as soon as there is one attempt. Attempts that were started before `signal` fired are still returned. */
  claimTasks(request: ClaimRequest): Promise<Claim>;
  /**
   * Renews leases and saves progress and checkpoints; then, with `wait`, waits for one of the leases to be revoked. An
   * answer means that every lease it does not name was renewed.
   */
  heartbeat(renewals: readonly Renewal[], options?: WaitOptions): Promise<Revocation[]>;
  listInputs(lease: string, pageToken: string): Promise<Page<Input>>;
  /** Safe to repeat. Answers with the outcomes that were not recorded, because their lease had ended. */
  finishTasks(outcomes: readonly Outcome[]): Promise<Revocation[]>;
  /** Takes a worker that has stopped off the list of workers. One that never says so drops off by itself. */
  retireWorker(workerId: string): Promise<void>;
}
