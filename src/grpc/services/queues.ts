import type { QueueServiceServer } from "../../gen/baton/v1/queue_service.js";
import type { Dispatcher } from "../dispatcher.js";
import { taskStates } from "../messages/enums.js";
import { decodeQueueSettings, encodeQueue, encodeQueueEvent, encodeWorker } from "../messages/queues.js";
import { encodeDuration } from "../messages/scalars.js";
import { DEFAULT_ANSWER_BYTES, splitBySize } from "../messages/size.js";

export function queueService(on: Dispatcher): QueueServiceServer {
  return {
    listQueues: on.unary(async (api) => ({ queues: (await api.listQueues()).map(encodeQueue) })),
    updateQueue: on.unary(async (api, { name, settings }) => ({
      queue: encodeQueue(await api.updateQueue(name, settings ? decodeQueueSettings(settings) : {})),
    })),
    purgeQueue: on.unary(async (api, request) => {
      const states = request.states.map((state, index) => taskStates.decodeRequired(state, `states[${index}]`));
      return { deleted: await api.purgeQueue(request.name, states) };
    }),
    deleteQueue: on.unary((api, { name }) => api.deleteQueue(name).then(() => ({}))),
    listWorkers: on.unary(async (api, { skipRunning }) => ({
      workers: (await api.listWorkers({ skipRunning })).map(encodeWorker),
    })),
    watchQueue: on.stream(async function* (api, { name }, { signal }) {
      for await (const batch of api.watchQueue(name, { signal })) {
        if (batch.length === 0) yield { events: [] };
        for (const events of splitBySize(batch.map(encodeQueueEvent), { bytes: DEFAULT_ANSWER_BYTES }))
          yield { events };
      }
    }),
    watchThroughput: on.stream(async function* (api, _, { signal }) {
      for await (const { period, queues } of api.watchThroughput({ signal })) {
        yield { period: encodeDuration(period, "period"), queues: [...queues] };
      }
    }),
  };
}
