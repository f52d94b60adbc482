import { BatonError, type ErrorCode } from "../model/errors.js";
import type { Logger } from "../ports/logger.js";

export const STATUS_BY_CODE: Readonly<Record<ErrorCode, number>> = {
  invalid_argument: 400,
  unauthenticated: 401,
  permission_denied: 403,
  not_found: 404,
  already_exists: 409,
  failed_precondition: 409,
  resource_exhausted: 429,
  cancelled: 499,
  internal: 500,
  unavailable: 503,
  deadline_exceeded: 504,
};

/** A bad request for which HTTP has a status of its own. */
export class BadRequest extends BatonError {
  readonly status: number;

  constructor(status: number, message: string) {
    super("invalid_argument", message);
    this.status = status;
  }
}

export interface Failure {
  readonly status: number;
  readonly body: object;
}

/** What was not meant for the caller goes to the log alone. */
export function failureOf(error: unknown, logger: Logger): Failure {
  if (error instanceof BatonError) {
    const { code, message, field } = error;
    const status = error instanceof BadRequest ? error.status : STATUS_BY_CODE[code];
    return { status, body: { error: { code, message, field } } };
  }
  logger.error({ err: error }, "an HTTP request failed unexpectedly");
  return failureOf(new BatonError("internal", "the server failed unexpectedly: its log has the cause"), logger);
}
