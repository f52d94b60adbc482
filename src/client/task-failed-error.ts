import { BatonError, quote } from "../model/errors.js";
import type { TaskError } from "../model/state.js";
import { type ErrorStatus, errorStatus } from "./status.js";

interface Ending {
  readonly id: string;
  readonly state: string;
  readonly error: TaskError | undefined;
}

/** A task or a chain has ended without a result. Its `cause` shows the stack from the worker. */
export class TaskFailedError extends BatonError {
  override readonly name: string = "TaskFailedError";
  /** The id of the task or of the chain. */
  readonly id: string;
  readonly state: "failed" | "cancelled";
  /** The error that ended it. */
  readonly reason: ErrorStatus | undefined;

  /** `what` starts the message, such as `task "send"`. */
  constructor(what: string, { id, state, error }: Ending) {
    const cancelled = state === "cancelled";
    const message = `${what} ${cancelled ? "was cancelled" : "failed"} (id ${quote(id)})`;
    super(
      cancelled ? "cancelled" : "failed_precondition",
      error === undefined ? message : `${message}: ${error.message}`,
      error?.stack === undefined ? {} : { cause: Object.assign(new Error(error.message), { stack: error.stack }) },
    );
    this.id = id;
    this.state = cancelled ? "cancelled" : "failed";
    this.reason = error && errorStatus(error);
  }
}
