// How the outcomes of several tasks reach the task that follows them.
import type { TaskError } from "../model/state.js";

export interface SucceededOutcome<Result> {
  readonly taskId: string;
  readonly state: "succeeded";
  readonly result: Result;
}

export interface FailedOutcome {
  readonly taskId: string;
  readonly state: "failed" | "cancelled";
  /** Missing if nothing is known of the cause. */
  readonly error?: TaskError;
}

/** How a task ended. */
export type Outcome<Result = unknown> = SucceededOutcome<Result> | FailedOutcome;

// A task with an empty payload of one of these types has its inputs for a payload. Stored tasks bear these names.
/** The list of the inputs' results. */
export const RESULTS_CONTENT_TYPE = "application/vnd.baton.results";
/** The list of the inputs, each as an `Outcome`. */
export const OUTCOMES_CONTENT_TYPE = "application/vnd.baton.outcomes";

/** What a step passes on: the result of its one task, a list of results, or a list of outcomes. */
export type Yield = "result" | "results" | "outcomes";
