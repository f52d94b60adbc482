import type { Duration } from "../model/duration.js";
import type { Logger } from "../ports/logger.js";
import type { WorkerListener } from "./events.js";
import type { BackoffFunction, Middleware } from "./handler.js";

export interface WorkerQueue {
  readonly name: string;
  /** Its share of the tasks started while several queues have work. Default 1. */
  readonly weight?: number;
  /** The most tasks of this queue that this worker runs at once. */
  readonly concurrency?: number;
}

export interface WorkerOptions {
  /** Names the worker in listings. Default: the host name, the process id and a random suffix. */
  readonly id?: string;
  /** Default: the queues of the handlers. */
  readonly queues?: readonly (string | WorkerQueue)[];
  /** With `strict`, a queue is served only while those before it are empty. Default: `weighted`. */
  readonly order?: "weighted" | "strict";
  /**
   * The most tasks that run at once. Default 10, or enough to fill every batch. `auto` grows with the backlog, and
   * backs off when the event loop lags.
   */
  readonly concurrency?: number | "auto";
  /** The size of the pool for thread handlers. Default: the number of cores. */
  readonly threads?: number;
  /** How long `close` lets running tasks finish. Default 30 s. */
  readonly grace?: Duration;
  /** Wraps every handler, outermost first. */
  readonly middleware?: readonly Middleware[];
  readonly backoff?: BackoffFunction;
  /** Awaited before the first task is claimed. If it throws, the worker stops and `ready` rejects. */
  readonly onStart?: () => unknown;
  /** Called when `close` begins, and awaited beside the running tasks, within the grace period. */
  readonly onDrain?: () => unknown;
  readonly listeners?: readonly WorkerListener[];
  /** Default: the connection's. */
  readonly logger?: Logger;
}

export interface CloseOptions {
  /** Takes the place of the worker's. A second `close` can shorten the wait, but not lengthen it. */
  readonly grace?: Duration;
}
