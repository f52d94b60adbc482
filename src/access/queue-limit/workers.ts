import type { QueueApi } from "../../api/queues.js";
import type { WorkerApi } from "../../api/workers.js";
import { quote } from "../../model/errors.js";
import { DEFAULT_QUEUE } from "../../model/spec.js";
import { denied, type Scope } from "./scope.js";
import type { Seals } from "./seals.js";

export function limitWorkers(api: WorkerApi & QueueApi, scope: Scope, seals: Seals): WorkerApi {
  const sign = <Leased extends { lease: string }>(all: readonly Leased[]): Leased[] =>
    all.map((each) => ({ ...each, lease: seals.signLease(each.lease) }));
  const open = <Leased extends { lease: string }>(all: readonly Leased[]): Leased[] =>
    all.map((each) => ({ ...each, lease: seals.openLease(each.lease) }));

  return {
    async claimTasks(request) {
      for (const queue of request.queues?.length ? request.queues : [DEFAULT_QUEUE]) scope.require(queue);
      const claim = await api.claimTasks(request);
      return { ...claim, attempts: sign(claim.attempts) };
    },
    heartbeat: async (renewals, options) => sign(await api.heartbeat(open(renewals), options)),
    listInputs: async (lease, pageToken) => api.listInputs(seals.openLease(lease), pageToken),
    finishTasks: async (outcomes) => sign(await api.finishTasks(open(outcomes))),
    async retireWorker(id) {
      const worker = (await api.listWorkers({ skipRunning: true })).find((other) => other.id === id);
      if (worker?.queues.some((queue) => !scope.has(queue)))
        throw denied(`retire worker ${quote(id)}, which serves other queues`);
      return api.retireWorker(id);
    },
  };
}
