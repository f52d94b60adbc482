import type { Instant } from "./time.js";

export const TASK_STATES = [
  "scheduled",
  "waiting",
  "queued",
  "running",
  "retrying",
  "succeeded",
  "failed",
  "cancelled",
] as const;
export type TaskState = (typeof TASK_STATES)[number];
export type FinalState = "succeeded" | "failed" | "cancelled";

/** A number for each state. */
export function countByState(count: (state: TaskState) => number): Record<TaskState, number> {
  const counts = {
    scheduled: 0,
    waiting: 0,
    queued: 0,
    running: 0,
    retrying: 0,
    succeeded: 0,
    failed: 0,
    cancelled: 0,
  };
  for (const state of TASK_STATES) counts[state] = count(state);
  return counts;
}

export const CHAIN_STATES = ["running", "succeeded", "failed", "cancelled"] as const;
export type ChainState = (typeof CHAIN_STATES)[number];

export function isFinal(state: string): state is FinalState {
  return state === "succeeded" || state === "failed" || state === "cancelled";
}

export type ErrorKind = "handler" | "timeout" | "worker_lost" | "no_handler" | "expired" | "upstream" | "cancelled";

/** Why an attempt, a task or a chain did not succeed. */
export interface TaskError {
  readonly kind: ErrorKind;
  readonly message: string;
  readonly stack?: string;
  readonly attempt: number;
  readonly occurredAt: Instant;
}

export interface Progress {
  /** From 0 to 1. */
  readonly fraction: number;
  readonly message?: string;
  /** JSON. */
  readonly data?: Uint8Array;
}

/** The outcome of one task, as another receives it. */
export interface Input {
  readonly taskId: string;
  readonly state: FinalState;
  readonly result?: Uint8Array;
  readonly contentType: string;
  readonly error?: TaskError;
}
