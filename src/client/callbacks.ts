import { isDeepStrictEqual } from "node:util";
import type { TaskView } from "../api/tasks.js";
import { refuseUnknown } from "../model/check/options.js";
import { BatonError, hasCode, invalid, messageOf } from "../model/errors.js";
import { isFinal, type TaskError } from "../model/state.js";
import type { Session } from "./session.js";
import { type ErrorStatus, errorStatus, type ProgressStatus, progressStatus } from "./status.js";
import { TaskFailedError } from "./task-failed-error.js";
import type { StoredTask } from "./task-handle.js";

/**
 * Called in the process that added the task, for as long as its Baton is open. Exactly one of the last three is called,
 * however quick the task. What a callback throws is logged.
 */
export interface TaskCallbacks<Result = unknown> {
  /** Reports that follow each other closely may arrive as only the latest. */
  readonly progress?: (progress: ProgressStatus) => unknown;
  /** An attempt has failed, and another follows. */
  readonly retry?: (error: ErrorStatus) => unknown;
  readonly success?: (result: Result) => unknown;
  /** A `TaskFailedError`, or else the reason why the outcome cannot be had, such as that the task was deleted. */
  readonly failure?: (error: BatonError) => unknown;
  readonly cancel?: (error: TaskFailedError) => unknown;
}

const EVENTS: readonly (keyof TaskCallbacks)[] = ["progress", "retry", "success", "failure", "cancel"];

export function checkCallbacks(callbacks: TaskCallbacks<never>): void {
  refuseUnknown(callbacks, EVENTS, "on.");
  for (const [event, callback] of Object.entries(callbacks)) {
    if (callback !== undefined && typeof callback !== "function") throw invalid(`on.${event}`, "must be a function");
  }
}

/** Follows a task to its end. Never rejects. */
export async function runCallbacks<Result>(
  session: Session,
  task: StoredTask<Result>,
  on: TaskCallbacks<Result>,
): Promise<void> {
  const call = <Value>(callback: ((value: Value) => unknown) | undefined, value: Value): void => {
    (async () => callback?.(value))().catch((error: unknown) => {
      session.logger.error({ taskId: task.id, error: messageOf(error) }, "a task's callback threw");
    });
  };

  let before: TaskView | undefined;
  const report = (view: TaskView): void => {
    for (const error of retriedSince(before, view)) call(on.retry, errorStatus(error));
    if (view.progress && !isDeepStrictEqual(view.progress, before?.progress)) {
      call(on.progress, progressStatus(view.progress));
    }
    before = view;
  };

  await session.waits.hold(async () => {
    try {
      // Only the callbacks that come before the end are worth a stream.
      if (on.progress ?? on.retry) for await (const view of task.views({})) report(view);
      const final = before !== undefined && isFinal(before.state) ? before : await task.finalView({});
      report(final);
      call(on.success, await task.read(final));
    } catch (error) {
      if (error instanceof TaskFailedError && error.state === "cancelled") call(on.cancel, error);
      else if (error instanceof TaskFailedError || !hasCode(error, "cancelled")) call(on.failure, toBatonError(error));
    }
  });
}

/** Statuses may be skipped, so retries are read from the list of errors, which skips none. */
function retriedSince(before: TaskView | undefined, { errors, state }: TaskView): TaskError[] {
  const retried = state === "failed" ? errors.slice(0, -1) : errors;
  return retried.filter(
    (error) =>
      (error.kind === "handler" || error.kind === "timeout" || error.kind === "worker_lost") &&
      !before?.errors.some((seen) => isDeepStrictEqual(seen, error)),
  );
}

function toBatonError(error: unknown): BatonError {
  return error instanceof BatonError ? error : new BatonError("internal", messageOf(error), { cause: error });
}
