import type { QueueEvent } from "../../api/queues.js";
import { readQueueSettings } from "../../json/read.js";
import { queueEventJson, queueJson, timeJson } from "../../json/write.js";
import { TASK_STATES } from "../../model/state.js";
import { watchAllQueues } from "../outcomes.js";
import type { Route } from "../route.js";
import { choice, COUNT, list, MILLIS, object, ref, TEXT, TIME } from "../schema.js";

const OUTCOMES = { event: "outcomes", response: object({ items: list(ref("QueueEvent")) }) };

export const QUEUE_ROUTES: readonly Route[] = [
  {
    method: "GET",
    path: "/queues",
    operation: "listQueues",
    summary: "List queues by name, with counts and latency",
    response: object({ items: list(ref("Queue")) }),
    answer: async ({ api }) => ({ items: (await api.listQueues()).map(queueJson) }),
  },
  {
    method: "PATCH",
    path: "/queues/{name}",
    operation: "updateQueue",
    summary: "Change a queue's settings; a count of zero lifts that limit",
    body: ref("QueueSettings"),
    response: ref("Queue"),
    answer: ({ api, subject, body }) => api.updateQueue(subject, readQueueSettings(body)).then(queueJson),
  },
  {
    method: "POST",
    path: "/queues/{name}/purge",
    operation: "purgeQueue",
    summary: "Delete a queue's tasks that are in the given states",
    body: object({ states: list(choice(TASK_STATES)) }),
    response: object({ deleted: COUNT }),
    async answer({ api, subject, body }) {
      const given = body.fields(["states"]).states ?? body.missing("states");
      const states = given.list().map((state) => state.oneOf(TASK_STATES));
      return { deleted: await api.purgeQueue(subject, states) };
    },
  },
  {
    method: "DELETE",
    path: "/queues/{name}",
    operation: "deleteQueue",
    summary: "Delete a queue, with its tasks and settings",
    answer: ({ api, subject }) => api.deleteQueue(subject),
  },
  {
    method: "GET",
    path: "/queues/{name}/events",
    operation: "watchQueue",
    summary: "Follow a queue's outcomes; the first event is empty, and says that listening has begun",
    ...OUTCOMES,
    stream: ({ api, subject, signal }) => outcomesJson(api.watchQueue(subject, { signal })),
  },
  {
    method: "GET",
    path: "/events",
    operation: "watchQueue",
    name: "watchAllQueues",
    summary: "Follow the outcomes of all queues",
    ...OUTCOMES,
    stream: ({ api, signal }) => outcomesJson(watchAllQueues(api, signal)),
  },
  {
    method: "GET",
    path: "/throughput",
    operation: "watchThroughput",
    summary: "Count the outcomes of all queues, once a second",
    event: "throughput",
    response: object({
      at: TIME,
      period: MILLIS,
      queues: list(object({ name: TEXT, succeeded: COUNT, failed: COUNT, cancelled: COUNT, retrying: COUNT })),
    }),
    async *stream({ api, signal }) {
      for await (const counts of api.watchThroughput({ signal })) yield { at: timeJson(Date.now()), ...counts };
    },
  },
];

async function* outcomesJson(batches: AsyncIterable<readonly QueueEvent[]>): AsyncGenerator<object> {
  for await (const events of batches) yield { items: events.map(queueEventJson) };
}
