import type { Outcome, Revocation, WorkerApi } from "../../api/workers.js";
import { WorkerServiceService as service } from "../../gen/baton/v1/worker_service.js";
import { LIMITS } from "../../model/limits.js";
import type { Connection } from "../connection.js";
import { decodePage } from "../messages/pages.js";
import { BATCH_BYTES, MAX_REQUEST_BYTES, splitBySize } from "../messages/size.js";
import { decodeInput, decodeRevocation, encodeOutcome, encodeRenewal } from "../messages/workers.js";
import { claimTasks } from "./claiming.js";
import { callAndWait } from "./waiting.js";

export function workerStub(connection: Connection): WorkerApi {
  const repeatable = true;
  return {
    claimTasks: (request) => claimTasks(connection, request),
    async heartbeat(all, { wait = 0, signal } = {}) {
      const [first = [], ...rest] = splitBySize(all.map(encodeRenewal), { bytes: BATCH_BYTES });
      // Several calls cannot wait as one, so renewals that need several answer at once.
      const options = rest.length === 0 ? { wait: Math.min(wait, LIMITS.workerWait), signal } : {};
      const answers = [first, ...rest].map((renewals) =>
        callAndWait(connection, service.heartbeat, { ...options, request: { renewals } }),
      );
      return (await Promise.all(answers)).flatMap(({ revoked }) => revoked.map(decodeRevocation));
    },
    async listInputs(lease, pageToken) {
      const page = await connection.call(service.listInputs, { lease, pageToken }, { repeatable });
      return decodePage(page.inputs.map(decodeInput), page.nextPageToken);
    },
    async finishTasks(all) {
      const revocations: Revocation[] = [];
      for (const outcomes of splitBySize(all.map(sendable).map(encodeOutcome), { bytes: BATCH_BYTES })) {
        const { revoked } = await connection.call(service.finishTasks, { outcomes }, { repeatable });
        revocations.push(...revoked.map(decodeRevocation));
      }
      return revocations;
    },
    async retireWorker(workerId) {
      await connection.call(service.retireWorker, { workerId }, { repeatable });
    },
  };
}

/** An outcome too large for a request would never be recorded. This one ends the task as the engine would have. */
function sendable(outcome: Outcome): Outcome {
  const limit = MAX_REQUEST_BYTES / 2;
  if (outcome.kind === "failure") {
    const [message, stack] = [outcome.message.slice(0, LIMITS.bodyBytes), outcome.stack?.slice(0, LIMITS.bodyBytes)];
    return { ...outcome, message, stack };
  }
  if (outcome.kind !== "success" || outcome.result === undefined || outcome.result.length <= limit) return outcome;
  const message = `result has ${outcome.result.length} bytes, but may have at most ${LIMITS.bodyBytes} (1 MiB)`;
  return { kind: "failure", lease: outcome.lease, message, permanent: true };
}
