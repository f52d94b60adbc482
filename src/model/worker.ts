import type { Instant } from "./time.js";

/** The record of a worker that has lately asked for tasks or renewed a lease. */
export interface WorkerRecord {
  readonly id: string;
  readonly queues: readonly string[];
  /** None means any name. */
  readonly names: readonly string[];
  readonly seenAt: Instant;
  readonly expiresAt: Instant;
}

export function canRun(worker: WorkerRecord, task: { readonly queue: string; readonly name: string }): boolean {
  return worker.queues.includes(task.queue) && (worker.names.length === 0 || worker.names.includes(task.name));
}
