// How a task ended, as users see it: with a value in the place of bytes, and a Date.
import type { TaskError } from "./state.js";

export interface ErrorStatus extends Omit<TaskError, "occurredAt"> {
  readonly occurredAt: Date;
}

export interface SucceededOutcome<Result> {
  readonly taskId: string;
  readonly state: "succeeded";
  readonly result: Result;
  readonly error?: undefined;
}

export interface FailedOutcome {
  readonly taskId: string;
  readonly state: "failed" | "cancelled";
  readonly result?: undefined;
  /** Missing if nothing is known of the cause. */
  readonly error?: ErrorStatus;
}

export type Outcome<Result = unknown> = SucceededOutcome<Result> | FailedOutcome;

export function errorStatus(error: TaskError): ErrorStatus {
  return { ...error, occurredAt: new Date(error.occurredAt) };
}
