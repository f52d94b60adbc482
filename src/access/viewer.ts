// What a viewer sees: everything but the bytes that users hand in.
import type { ScheduleView } from "../api/schedules.js";
import type { ChainView, TaskView } from "../api/tasks.js";
import { notFound } from "../model/errors.js";
import { targetWithoutPayloads, taskWithoutPayloads } from "../model/without-payloads.js";
import type { OperationOf, Operations } from "./roles.js";

/** An operation that viewers are given does not compile until it is here. */
export function withoutBodies(api: Operations): Pick<Operations, OperationOf<"viewer">> {
  return {
    getTask: (id, options) => api.getTask(id, options).then(bareTask),
    async *watchTask(id, options) {
      for await (const task of api.watchTask(id, options)) yield bareTask(task);
    },
    listTasks: (filter) => api.listTasks(filter).then((page) => ({ ...page, items: page.items.map(bareTask) })),
    getChain: (id, options) => api.getChain(id, options).then(bareChain),
    listChains: (filter) => api.listChains(filter).then((page) => ({ ...page, items: page.items.map(bareChain) })),
    getSchedule: (name) => api.getSchedule(name).then(bareSchedule),
    listSchedules: (request) =>
      api.listSchedules(request).then((page) => ({ ...page, items: page.items.map(bareSchedule) })),
    previewSchedule: (request) => api.previewSchedule(request),
    listQueues: () => api.listQueues(),
    async *watchQueue(name, options) {
      // Listening to a queue makes it exist, and a viewer makes nothing.
      if (!(await api.listQueues()).some((queue) => queue.name === name)) throw notFound("queue", name);
      yield* api.watchQueue(name, options);
    },
    watchThroughput: (options) => api.watchThroughput(options),
    listWorkers: (options) => api.listWorkers(options),
    checkHealth: () => api.checkHealth(),
  };
}

function bareTask({ result, resultContentType, spec, progress, ...task }: TaskView): TaskView {
  return { ...task, spec: taskWithoutPayloads(spec), progress: progress && { ...progress, data: undefined } };
}

function bareChain({ result, resultContentType, ...chain }: ChainView): ChainView {
  return chain;
}

function bareSchedule({ spec, ...schedule }: ScheduleView): ScheduleView {
  return { ...schedule, spec: { ...spec, target: targetWithoutPayloads(spec.target) } };
}
