import { BatonError, messageOf, type ErrorCode } from "../../model/errors.js";

/**
 * What became of a call that failed. Only one that is `lost` may have taken effect.
 *
 * - `clashed`: with another transaction, and is worth repeating at once.
 * - `blocked`: by a lock that is being held for long.
 * - `no tables`: the namespace has not been created.
 */
export type Fate = "refused" | "clashed" | "blocked" | "no tables" | "lost";

export interface Diagnosis {
  readonly fate: Fate;
  readonly code: ErrorCode;
  /** Completes a sentence that starts with the server's name. */
  readonly problem: string;
}

const diagnosis = (fate: Fate, code: ErrorCode, problem: string): Diagnosis => ({ fate, code, problem });

export const DIAGNOSES = {
  unreachable: diagnosis("lost", "unavailable", "cannot be reached"),
  clash: diagnosis("clashed", "unavailable", "undid a transaction that clashed with another"),
  lock: diagnosis("blocked", "unavailable", "has a row that an open transaction keeps locked"),
  busy: diagnosis("refused", "unavailable", "is not ready"),
  readOnly: diagnosis("refused", "unavailable", "is read-only"),
  full: diagnosis("refused", "resource_exhausted", "has no room to grow: free some disk space"),
  noTables: diagnosis("no tables", "failed_precondition", "lacks one of Baton's tables"),
  login: diagnosis("refused", "failed_precondition", "refused the login: check the user and password"),
  noDatabase: diagnosis("refused", "failed_precondition", "has no such database: create it, or mend the URL"),
  privilege: diagnosis("refused", "failed_precondition", "denies this user a privilege that Baton needs"),
  tls: diagnosis("refused", "failed_precondition", "failed the TLS handshake: check sslmode and sslrootcert"),
  other: diagnosis("refused", "failed_precondition", "refused a statement"),
} as const;

export class SqlFailure extends BatonError {
  readonly fate: Fate;

  /** The driver's error is not kept as a cause, because it may hold the statement, and so a payload. */
  constructor(server: string, { fate, code, problem }: Diagnosis, error: unknown) {
    super(code, `${server} ${problem} (${detailOf(error)})`);
    this.fate = fate;
  }
}

export function fateOf(error: unknown): Fate | undefined {
  return error instanceof SqlFailure ? error.fate : undefined;
}

/** For an error that the server did not send. */
export function diagnoseTransport(error: unknown): Diagnosis {
  const detail = detailOf(error);
  if (/certificate|ssl routines|not support (SSL|secure)/i.test(detail)) return DIAGNOSES.tls;
  return /^SASL|password/i.test(detail) ? DIAGNOSES.login : DIAGNOSES.unreachable;
}

function detailOf(error: unknown): string {
  if (error instanceof AggregateError) return detailOf(error.errors[0]);
  const [line = ""] = messageOf(error).split("\n");
  return line.slice(0, 200).toWellFormed();
}
