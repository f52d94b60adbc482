// The API for a key that is limited to queues. Naming another queue is refused. What lies in another queue is not
// found, so that asking for an id does not tell whether it exists.
import type { QueueApi } from "../../api/queues.js";
import type { Operations } from "../roles.js";
import { limitSchedules } from "./schedules.js";
import { Scope } from "./scope.js";
import { Seals } from "./seals.js";
import { limitTasks } from "./tasks.js";
import { limitWorkers } from "./workers.js";

/** A new operation does not compile until it has a rule here. */
export function limitToQueues(
  api: Operations,
  key: { readonly queues: readonly string[]; readonly secret: string },
): Operations {
  const scope = new Scope(key.queues);
  const seals = new Seals(key.secret);
  return {
    ...limitTasks(api, scope, seals),
    ...limitSchedules(api, scope, seals),
    ...limitWorkers(api, scope, seals),
    ...limitQueues(api, scope),
    checkHealth: () => api.checkHealth(),
  };
}

function limitQueues(api: QueueApi, scope: Scope): QueueApi {
  return {
    listQueues: async () => (await api.listQueues()).filter(({ name }) => scope.has(name)),
    listWorkers: async (options) =>
      (await api.listWorkers(options)).filter(({ queues }) => queues.every((name) => scope.has(name))),
    async updateQueue(name, settings) {
      scope.require(name);
      return api.updateQueue(name, settings);
    },
    async purgeQueue(name, states) {
      scope.require(name);
      return api.purgeQueue(name, states);
    },
    async deleteQueue(name) {
      scope.require(name);
      return api.deleteQueue(name);
    },
    async *watchQueue(name, options) {
      scope.require(name);
      yield* api.watchQueue(name, options);
    },
    async *watchThroughput(options) {
      for await (const { period, queues } of api.watchThroughput(options)) {
        yield { period, queues: queues.filter(({ name }) => scope.has(name)) };
      }
    },
  };
}
