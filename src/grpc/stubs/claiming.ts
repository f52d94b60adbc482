import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Claim, ClaimRequest } from "../../api/workers.js";
import { WorkerServiceService as service } from "../../gen/baton/v1/worker_service.js";
import { BatonError } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import { type Millis, SECOND } from "../../model/time.js";
import type { Connection } from "../connection.js";
import { decodeDuration, required } from "../messages/scalars.js";
import { decodeAttempt, encodeClaimRequest } from "../messages/workers.js";

const INTERRUPT_INTERVAL: Millis = 50;

/** A claim that no interrupt has reached by then is cancelled. */
const INTERRUPT_PATIENCE = 2 * SECOND;

/** A long wait is made of short calls, so that one that has stalled is noticed within twice the timeout. */
export async function claimTasks(connection: Connection, request: ClaimRequest): Promise<Claim> {
  let remaining = request.signal?.aborted ? 0 : Math.min(request.wait ?? 0, LIMITS.workerWait);
  for (;;) {
    const wait = Math.min(remaining, connection.timeout);
    const claim = await claimOnce(connection, { ...request, wait });
    remaining -= wait;
    if (claim.attempts.length > 0 || remaining <= 0 || request.signal?.aborted) return claim;
  }
}

async function claimOnce(connection: Connection, request: ClaimRequest & { readonly wait: Millis }): Promise<Claim> {
  const { wait, signal } = request;
  const claimId = randomUUID();
  const call = new AbortController();
  const onAbort = (): void => void interrupt(connection, claimId, call);
  if (wait > 0) signal?.addEventListener("abort", onAbort);
  try {
    const options = wait > 0 ? { extraTime: wait, signal: call.signal } : {};
    const answer = await connection.call(service.claimTasks, encodeClaimRequest(request, claimId), options);
    const leaseDuration = required(decodeDuration(answer.leaseDuration, "leaseDuration"), "leaseDuration");
    return { attempts: answer.attempts.map(decodeAttempt), leaseDuration };
  } catch (error) {
    if (!call.signal.aborted || connection.closing) throw error;
    throw new BatonError("unavailable", `the server at ${connection.address} did not end a claim when asked to`);
  } finally {
    signal?.removeEventListener("abort", onAbort);
    if (signal?.aborted) call.abort();
  }
}

/** Asks until the claim is found, as an interrupt may overtake it or reach another server. */
async function interrupt(connection: Connection, claimId: string, call: AbortController): Promise<void> {
  const { signal } = call;
  const timer = setTimeout(() => call.abort(), INTERRUPT_PATIENCE);
  signal.addEventListener("abort", () => clearTimeout(timer));
  try {
    while (!(await connection.call(service.interruptClaim, { claimId })).found) {
      await sleep(INTERRUPT_INTERVAL, undefined, { signal });
    }
    // The claim is about to answer, perhaps with attempts, and has its own deadline.
    clearTimeout(timer);
  } catch {
    call.abort();
  }
}
