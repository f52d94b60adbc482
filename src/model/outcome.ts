// How a task ended, as another task sees it. It holds no Date, so that a handler can return it or pass it on as JSON.
import type { TaskError } from "./state.js";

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
  readonly error?: TaskError;
}

export type Outcome<Result = unknown> = SucceededOutcome<Result> | FailedOutcome;
