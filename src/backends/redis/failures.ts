import { BatonError, messageOf, type ErrorCode } from "../../model/errors.js";

/** The call was sent, and whether it took effect for good is not known. */
export class ReplyLost extends BatonError {
  constructor(message: string) {
    super("unavailable", message);
  }
}

const DIAGNOSES: readonly (readonly [RegExp, ErrorCode, string])[] = [
  [/\b(WRONGPASS|NOAUTH)\b|invalid password/, "failed_precondition", "refused the login: check the user and password"],
  [/\bNOPERM\b|ACL failure|user executing the script/, "failed_precondition", "denies this user something Baton needs"],
  [/certificate|ssl routines/i, "failed_precondition", "failed the TLS handshake: check the ca, cert and key options"],
  [/\bOOM\b/, "resource_exhausted", "is full: raise its maxmemory, or keep finished tasks for less time"],
  [/\bMISCONF\b/, "resource_exhausted", "cannot write to its disk"],
  [/\bREADONLY\b/, "unavailable", "is a read-only replica"],
  [/non local key|non-local key|hash slot is not stable/, "unavailable", "is moving a slot"],
  [
    /\b(LOADING|BUSY|CLUSTERDOWN|TRYAGAIN|MASTERDOWN|NOREPLICAS|ASK)\b|max number of clients/,
    "unavailable",
    "is not ready",
  ],
  [/^MOVED\b/, "unavailable", "keeps this data on another node: a cluster needs a redis+cluster:// URL"],
];

/** Whether Redis itself said no, so that the command did not run. Known by name, as the user's driver may not be ours. */
export function isRefusal(error: unknown): boolean {
  return error instanceof Error && error.name === "ReplyError";
}

/** One line about `server`. The driver's error is not kept as a cause, because it holds the command's arguments. */
export function explain(server: string, error: unknown): BatonError {
  if (error instanceof ReplyLost) return new ReplyLost(`${server} ${error.message}`);
  if (error instanceof BatonError) return error;
  const detail = detailOf(error);
  const diagnosis = DIAGNOSES.find(([pattern]) => pattern.test(detail));
  if (diagnosis) return new BatonError(diagnosis[1], `${server} ${diagnosis[2]} (${detail})`);
  if (isRefusal(error)) return new BatonError("failed_precondition", `${server} refused a command (${detail})`);
  return new ReplyLost(`${server} cannot be reached (${detail})`);
}

function detailOf(error: unknown): string {
  if (error instanceof AggregateError) return detailOf(error.errors[0]);
  if (error instanceof Error && "lastNodeError" in error && error.lastNodeError) return detailOf(error.lastNodeError);
  // Redis repeats the arguments of a command that it does not know, and those of AUTH are secret.
  return messageOf(error)
    .replace(/(,? with args beginning with|\.? script: [0-9a-f]{40}|\n)[^]*/, "")
    .slice(0, 200);
}
