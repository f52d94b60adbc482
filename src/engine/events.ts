import type { TaskError, TaskState } from "../model/state.js";
import type { Instant } from "../model/time.js";

export interface TaskEvent {
  readonly taskId: string;
  readonly name: string;
  readonly queue: string;
  /** Missing for a task that has just been added. */
  readonly from: TaskState | undefined;
  readonly to: TaskState;
  /** When the task entered the state that it has now left. */
  readonly since: Instant;
  readonly occurredAt: Instant;
  /** The error that came with this change. */
  readonly error: TaskError | undefined;
}

/** What an engine tells logging, metrics and tracing. A listener must not throw. */
export interface EngineListener {
  /** This engine has stored a change of a task's state. */
  taskChanged?(event: TaskEvent): void;
  /** The store or the broker has stopped answering, or, with no `problem`, answers again. */
  backendChanged?(backend: "store" | "broker", problem: string | undefined): void;
  /** Background work failed for another reason than an outage. It will be tried again. */
  fault?(duty: string, error: unknown): void;
}
