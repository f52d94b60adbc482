// Checks on what workers send.
import { invalid } from "../errors.js";
import { LIMITS } from "../limits.js";
import type { Progress } from "../state.js";
import { checkBytes, checkChoice, checkDuration, checkName, checkObject, checkText } from "./values.js";

interface Report {
  readonly lease: string;
  readonly kind?: string;
  readonly progress?: Progress;
  readonly checkpoint?: Uint8Array;
  readonly result?: Uint8Array;
  readonly contentType?: string;
  readonly retryAfter?: number;
  readonly delay?: number;
}

export function checkRenewal(renewal: Report, at: string): void {
  checkLease(renewal, at);
  if (renewal.checkpoint !== undefined) checkBytes(`${at}.checkpoint`, renewal.checkpoint);
  if (renewal.progress !== undefined) checkProgress(renewal.progress, `${at}.progress`);
}

function checkProgress(progress: Progress, at: string): void {
  checkObject(at, progress);
  const { fraction, message, data } = progress;
  if (!(fraction >= 0 && fraction <= 1))
    throw invalid(`${at}.fraction`, `must be from 0 to 1, not ${String(fraction)}`);
  if (message !== undefined) checkText(`${at}.message`, message, LIMITS.messageBytes);
  if (data !== undefined) checkBytes(`${at}.data`, data, LIMITS.progressDataBytes);
}

/** A result that is too large is not refused here: it fails its task. */
export function checkOutcome(outcome: Report, index: number): void {
  const at = `outcomes[${index}]`;
  checkLease(outcome, at);
  if (outcome.kind !== "success") checkChoice(`${at}.kind`, outcome.kind, ["success", "failure", "release"]);
  if (outcome.result !== undefined) checkBytes(`${at}.result`, outcome.result, Infinity);
  if (outcome.contentType) checkName(`${at}.contentType`, outcome.contentType);
  if (outcome.retryAfter !== undefined) checkDuration(`${at}.retryAfter`, outcome.retryAfter);
  if (outcome.delay !== undefined) checkDuration(`${at}.delay`, outcome.delay);
  if (outcome.checkpoint !== undefined) checkBytes(`${at}.checkpoint`, outcome.checkpoint);
}

function checkLease(report: Report, at: string): void {
  checkObject(at, report);
  if (typeof report.lease !== "string" || report.lease === "") {
    throw invalid(`${at}.lease`, "is required: pass the lease that came with the attempt");
  }
}
