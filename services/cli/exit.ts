import { CommanderError } from "commander";
import { BatonError, type ErrorCode, messageOf } from "../../src/model/errors.js";
import { isFinal } from "../../src/model/state.js";
import { note } from "./output/terminal.js";

export const EXIT = {
  success: 0,
  taskFailed: 1,
  usage: 2,
  notFound: 3,
  outage: 4,
  refused: 5,
  unfinished: 6,
  internal: 70,
} as const;

const EXIT_BY_ERROR: Readonly<Record<ErrorCode, number>> = {
  invalid_argument: EXIT.usage,
  not_found: EXIT.notFound,
  unavailable: EXIT.outage,
  deadline_exceeded: EXIT.outage,
  cancelled: EXIT.outage,
  already_exists: EXIT.refused,
  failed_precondition: EXIT.refused,
  resource_exhausted: EXIT.refused,
  unauthenticated: EXIT.refused,
  permission_denied: EXIT.refused,
  internal: EXIT.internal,
};

/** What the state of a task or a chain means to a script. Being unfinished is a fault only after a wait. */
export function exitCodeOf(state: string, { waited }: { readonly waited: boolean }): number {
  if (!isFinal(state)) return waited ? EXIT.unfinished : EXIT.success;
  return state === "succeeded" ? EXIT.success : EXIT.taskFailed;
}

/** Prints one line, and answers with the exit code. */
export function reportFailure(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.success : EXIT.usage;
  note(`baton: ${messageOf(error)}`);
  return error instanceof BatonError ? EXIT_BY_ERROR[error.code] : EXIT.internal;
}

export function usageError(message: string): BatonError {
  return new BatonError("invalid_argument", message);
}

/** The same error, saying where in the user's input it arose. */
export function locate(error: unknown, place: string): unknown {
  return error instanceof BatonError
    ? new BatonError(error.code, `${place}: ${error.message}`, { cause: error })
    : error;
}
