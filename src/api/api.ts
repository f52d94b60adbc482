import type { QueueApi } from "./queues.js";
import type { ScheduleApi } from "./schedules.js";
import type { TaskApi } from "./tasks.js";
import type { WorkerApi } from "./workers.js";

/** One part that Baton relies on: the store, the broker or a server. */
export interface HealthCheck {
  readonly name: string;
  /** Why it cannot be used now. Missing if it can. */
  readonly problem?: string;
}

/**
 * Everything that Baton does, as proto/baton/v1 describes it. The engine implements this and so does the gRPC client,
 * which is why a program runs unchanged on a backend or through a server. Calls reject with a `BatonError`.
 */
export interface Api extends TaskApi, WorkerApi, ScheduleApi, QueueApi {
  /** Never rejects. */
  checkHealth(): Promise<HealthCheck[]>;
  /** Ends waiting calls and frees everything, promptly, even if the other side is away. Safe to repeat. */
  close(): Promise<void>;
}
