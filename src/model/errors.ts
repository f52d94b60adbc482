/** Each code has the meaning of the gRPC status of the same name. Only `unavailable` is worth repeating unchanged. */
export type ErrorCode =
  | "invalid_argument"
  | "not_found"
  | "already_exists"
  | "failed_precondition"
  | "resource_exhausted"
  | "unauthenticated"
  | "permission_denied"
  | "deadline_exceeded"
  | "cancelled"
  | "unavailable"
  | "internal";

export interface BatonErrorOptions {
  /** The path of the offending field, such as `steps[2].tasks[0].maxRetries`. The message starts with it. */
  readonly field?: string;
  readonly cause?: unknown;
}

/** The error that every Baton call rejects with. */
export class BatonError extends Error {
  override readonly name: string = "BatonError";
  readonly code: ErrorCode;
  readonly field: string | undefined;

  constructor(code: ErrorCode, message: string, options: BatonErrorOptions = {}) {
    super(message, "cause" in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.field = options.field;
  }
}

/** `problem` completes a sentence that starts with the field: it gives the value and the mend. */
export function invalid(field: string, problem: string): BatonError {
  return new BatonError("invalid_argument", `${field} ${problem}`, { field });
}

export function notFound(what: string, id: string): BatonError {
  return new BatonError("not_found", `${what} ${quote(id)} was not found: it was never added, or has been removed`);
}

/** For a dependency, which `field` names. */
export function notStored(id: string, field: string): BatonError {
  return invalid(field, `${quote(id)} is not a stored task: add it first`);
}

export function hasCode(error: unknown, code: ErrorCode): error is BatonError {
  return error instanceof BatonError && error.code === code;
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Users' text as it appears in a message: quoted, escaped and short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 77).toWellFormed()}...` : text);
}
