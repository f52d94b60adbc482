import type { Api } from "../../api/api.js";
import type { ClaimTasksRequest, ClaimTasksResponse, WorkerServiceServer } from "../../gen/baton/v1/worker_service.js";
import { MIB } from "../../model/limits.js";
import type { Call, Dispatcher } from "../dispatcher.js";
import { decodeDuration, encodeDuration } from "../messages/scalars.js";
import { DEFAULT_ANSWER_BYTES, splitBySize } from "../messages/size.js";
import {
  decodeClaimRequest,
  decodeOutcome,
  decodeRenewal,
  encodeAttempt,
  encodeInput,
  encodeRevocation,
} from "../messages/workers.js";
import { readApiKey } from "../metadata.js";

/** Leaves room for what the engine's estimate of a claim's size overlooks. */
const CLAIM_BYTES = 3 * MIB;

export function workerService(on: Dispatcher): WorkerServiceServer {
  const claims = new Map<string, Call>();
  return {
    claimTasks: on.unary(async (api, request, call) => {
      const name = claimName(request.claimId, call);
      if (request.claimId !== "") claims.set(name, call);
      try {
        return await claim(api, request, call);
      } finally {
        if (claims.get(name) === call) claims.delete(name);
      }
    }),
    interruptClaim: on.unary(async (api, { claimId }, call) => {
      // This call has no operation of its own, and an empty heartbeat is refused to all who may not claim.
      await api.heartbeat([]);
      const waiting = claims.get(claimName(claimId, call));
      waiting?.endWaits();
      return { found: waiting !== undefined };
    }),
    heartbeat: on.unary(async (api, { renewals, wait }, call) => {
      const revoked = await api.heartbeat(renewals.map(decodeRenewal), call.waitFor(decodeDuration(wait, "wait")));
      return { revoked: revoked.map(encodeRevocation) };
    }),
    listInputs: on.unary(async (api, { lease, pageToken }) => {
      const { items, nextPageToken = "" } = await api.listInputs(lease, pageToken);
      return { inputs: items.map(encodeInput), nextPageToken };
    }),
    finishTasks: on.unary(async (api, { outcomes }) => {
      const revoked = await api.finishTasks(outcomes.map(decodeOutcome));
      return { revoked: revoked.map(encodeRevocation) };
    }),
    retireWorker: on.unary((api, { workerId }) => api.retireWorker(workerId).then(() => ({}))),
  };
}

/** Each key has names of its own, so that none can end another's claim. */
function claimName(claimId: string, { metadata }: Call): string {
  return JSON.stringify([readApiKey(metadata), claimId]);
}

/** Attempts that will not reach the worker are handed back at once, rather than left until their leases run out. */
async function claim(api: Api, message: ClaimTasksRequest, call: Call): Promise<ClaimTasksResponse> {
  const request = decodeClaimRequest(message);
  const maxBytes = Math.min(request.maxBytes ?? Infinity, CLAIM_BYTES);
  const { attempts, leaseDuration } = await api.claimTasks({ ...request, ...call.waitFor(request.wait), maxBytes });
  const [sent = []] = call.gone ? [] : splitBySize(attempts.map(encodeAttempt), { bytes: DEFAULT_ANSWER_BYTES });
  if (sent.length < attempts.length) {
    const releases = attempts.slice(sent.length).map(({ lease }) => ({ kind: "release" as const, lease }));
    // Should this fail, the leases run out, to the same effect.
    const released = api.finishTasks(releases).catch(() => []);
    // A caller that is still there is answered without a pause in which it could go.
    if (call.gone) await released;
  }
  return { attempts: sent, leaseDuration: encodeDuration(leaseDuration, "leaseDuration") };
}
