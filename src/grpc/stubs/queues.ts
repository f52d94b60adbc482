import type { QueueApi } from "../../api/queues.js";
import { QueueServiceService as service } from "../../gen/baton/v1/queue_service.js";
import { HOUR } from "../../model/time.js";
import type { Connection } from "../connection.js";
import { taskStates } from "../messages/enums.js";
import { decodeQueue, decodeQueueEvent, decodeWorker, encodeQueueSettings } from "../messages/queues.js";
import { decodeDuration, encodeText, required } from "../messages/scalars.js";
import { follow } from "./waiting.js";

export function queueStub(connection: Connection): QueueApi {
  const repeatable = true;
  // A queue may have millions of tasks to delete. Keepalive notices a server that has gone meanwhile.
  const extraTime = HOUR;
  return {
    listQueues: async () => (await connection.call(service.listQueues, {}, { repeatable })).queues.map(decodeQueue),
    async updateQueue(name, settings) {
      const request = { name: encodeText(name, "name"), settings: encodeQueueSettings(settings) };
      const { queue } = await connection.call(service.updateQueue, request, { repeatable });
      return decodeQueue(required(queue, "queue"));
    },
    async purgeQueue(name, states) {
      const request = {
        name: encodeText(name, "name"),
        states: states.map((state, index) => taskStates.encode(state, `states[${index}]`)),
      };
      return (await connection.call(service.purgeQueue, request, { extraTime })).deleted;
    },
    async deleteQueue(name) {
      await connection.call(service.deleteQueue, { name: encodeText(name, "name") }, { extraTime });
    },
    listWorkers: async ({ skipRunning = false } = {}) =>
      (await connection.call(service.listWorkers, { skipRunning }, { repeatable })).workers.map(decodeWorker),
    async *watchQueue(name, { signal } = {}) {
      const request = { name: encodeText(name, "name") };
      for await (const { message } of follow(connection, service.watchQueue, { request, signal })) {
        yield message.events.map(decodeQueueEvent);
      }
    },
    async *watchThroughput({ signal } = {}) {
      for await (const { message } of follow(connection, service.watchThroughput, { request: {}, signal })) {
        yield { period: decodeDuration(message.period, "period") ?? 0, queues: message.queues };
      }
    },
  };
}
