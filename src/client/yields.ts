// How the outcomes of several tasks reach the task that follows them.

// A task with an empty payload of one of these types has its inputs for a payload. Stored tasks bear these names.
/** The list of the inputs' results. */
export const RESULTS_CONTENT_TYPE = "application/vnd.baton.results";
/** The list of the inputs, each as an `Outcome`. */
export const OUTCOMES_CONTENT_TYPE = "application/vnd.baton.outcomes";

/** What a step passes on: the result of its one task, a list of results, or a list of outcomes. */
export type Yield = "result" | "results" | "outcomes";
