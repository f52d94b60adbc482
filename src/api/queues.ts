import type { QueueSettings } from "../model/spec.js";
import type { FinalState, TaskState } from "../model/state.js";
import type { Instant, Millis } from "../model/time.js";

export interface QueueView {
  readonly name: string;
  /** Only the limits that are in force. */
  readonly settings: QueueSettings & { readonly paused: boolean };
  readonly counts: Readonly<Record<TaskState, number>>;
  /** How long the oldest queued task has waited. */
  readonly latency: Millis;
  /** Set while the queue rests after a run of failures, and in the past while it probes. */
  readonly restingUntil?: Instant;
}

export interface WorkerView {
  readonly id: string;
  readonly queues: readonly string[];
  readonly names: readonly string[];
  readonly running: number;
  readonly seenAt: Instant;
}

/** A task has finished, or an attempt has failed and another will follow. */
export interface QueueEvent {
  readonly taskId: string;
  readonly name: string;
  readonly queue: string;
  readonly state: FinalState | "retrying";
  readonly occurredAt: Instant;
}

/** How many outcomes of each kind a queue had. */
export interface QueueTally extends Readonly<Record<QueueEvent["state"], number>> {
  readonly name: string;
}

export interface Throughput {
  /** The time that the counts cover. */
  readonly period: Millis;
  /** Those that had any outcome. */
  readonly queues: readonly QueueTally[];
}

export interface ListWorkersOptions {
  /** Leaves `running` at zero, which spares the store a read of every running task. */
  readonly skipRunning?: boolean;
}

/** Inspects and controls queues. A queue exists from its first use. */
export interface QueueApi {
  /** By name. */
  listQueues(): Promise<QueueView[]>;
  updateQueue(name: string, settings: QueueSettings): Promise<QueueView>;
  /** Answers with the number of tasks deleted. */
  purgeQueue(name: string, states: readonly TaskState[]): Promise<number>;
  deleteQueue(name: string): Promise<void>;
  listWorkers(options?: ListWorkersOptions): Promise<WorkerView[]>;
  /**
   * A queue's outcomes in batches, until `signal` fires. The first batch is empty, and says that listening has begun.
   * This is a live feed, not a log: a fault, or a reader that falls far behind, loses events.
   */
  watchQueue(name: string, options?: { readonly signal?: AbortSignal }): AsyncIterable<readonly QueueEvent[]>;
  /**
   * Counts of all queues' outcomes, once a second until `signal` fires. The first covers no time. Unlike `watchQueue`,
   * it costs a worker the same at any rate. A fault loses counts, and so may the first second of a process.
   */
  watchThroughput(options?: { readonly signal?: AbortSignal }): AsyncIterable<Throughput>;
}
