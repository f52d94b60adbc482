import { BatonError, messageOf, type ErrorCode } from "../../model/errors.js";

const DIAGNOSES: readonly (readonly [RegExp, ErrorCode, string])[] = [
  [/^SQLITE_(BUSY|LOCKED|PROTOCOL)/, "unavailable", "is locked by another connection's transaction"],
  [/^(SQLITE_FULL|ENOSPC|EDQUOT)/, "resource_exhausted", "has no room to grow: free some disk space"],
  [/^SQLITE_(IOERR|NOMEM)/, "unavailable", "could not be read or written"],
  [/^SQLITE_(NOTADB|CORRUPT)/, "failed_precondition", "is not a sound SQLite database"],
  [
    /^(SQLITE_(CANTOPEN|READONLY|PERM)|E[A-Z]+$)/,
    "failed_precondition",
    "must be a writable file in a writable folder",
  ],
];

function codeOf(error: unknown): string {
  return typeof error === "object" && error !== null && "code" in error ? String(error.code) : "";
}

/** Whether another connection was in the way, so that the same call may soon work. */
export function isBusy(error: unknown): boolean {
  return /^SQLITE_(BUSY|PROTOCOL)/.test(codeOf(error));
}

/** One line about `database`. */
export function explain(database: string, error: unknown): BatonError {
  if (error instanceof BatonError) return error;
  const diagnosis = DIAGNOSES.find(([pattern]) => pattern.test(codeOf(error)));
  const [, code = "failed_precondition", problem = "cannot be used"] = diagnosis ?? [];
  const [detail = ""] = messageOf(error).split("\n");
  if (codeOf(error) === "ERR_DLOPEN_FAILED" || detail.includes("bindings file")) {
    const mend = 'needs its driver built for this version of Node: run "npm rebuild better-sqlite3"';
    return new BatonError("failed_precondition", `${database} ${mend}`, { cause: error });
  }
  return new BatonError(code, `${database} ${problem} (${detail})`, { cause: error });
}
