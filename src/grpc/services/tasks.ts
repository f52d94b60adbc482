import type { AddOptions } from "../../api/tasks.js";
import type { TaskServiceServer } from "../../gen/baton/v1/task_service.js";
import type { Call, Dispatcher } from "../dispatcher.js";
import { chainStates } from "../messages/enums.js";
import { decodePageRequest } from "../messages/pages.js";
import { decodeDuration, required } from "../messages/scalars.js";
import { decodeChainSpec, decodeTaskSpec } from "../messages/specs.js";
import { decodeTaskFilter, encodeChain, encodeTask } from "../messages/tasks.js";
import { readTraceContext } from "../metadata.js";
import { readPage } from "./paging.js";

export function taskService(on: Dispatcher): TaskServiceServer {
  return {
    addTask: on.unary((api, { task, watch }, call) =>
      api.addTask(decodeTaskSpec(required(task, "task")), addOptions(watch, call)),
    ),
    addTasks: on.unary(async (api, { tasks, watch }, call) => {
      const specs = tasks.map((task, index) => decodeTaskSpec(task, `tasks[${index}].`));
      return { results: await api.addTasks(specs, addOptions(watch, call)) };
    }),
    getTask: on.unary(async (api, { id, wait }, call) => ({
      task: encodeTask(await api.getTask(id, call.waitFor(decodeDuration(wait, "wait")))),
    })),
    watchTask: on.stream(async function* (api, { id }, { signal }) {
      for await (const task of api.watchTask(id, { signal })) yield { task: encodeTask(task) };
    }),
    listTasks: on.unary(async (api, request) => {
      const page = await readPage(decodeTaskFilter(request), (filter) => api.listTasks(filter), encodeTask);
      return { tasks: page.messages, nextPageToken: page.nextPageToken };
    }),
    cancelTask: on.unary(async (api, { id }) => ({ task: encodeTask(await api.cancelTask(id)) })),
    retryTask: on.unary(async (api, { id }) => ({ task: encodeTask(await api.retryTask(id)) })),
    deleteTask: on.unary((api, { id }) => api.deleteTask(id).then(() => ({}))),

    addChain: on.unary((api, { chain, watch }, call) =>
      api.addChain(decodeChainSpec(required(chain, "chain")), addOptions(watch, call)),
    ),
    getChain: on.unary(async (api, { id, wait }, call) => ({
      chain: encodeChain(await api.getChain(id, call.waitFor(decodeDuration(wait, "wait")))),
    })),
    listChains: on.unary(async (api, request) => {
      const state = chainStates.decode(request.state, "state");
      const page = await readPage(decodePageRequest(request), (at) => api.listChains({ ...at, state }), encodeChain);
      return { chains: page.messages, nextPageToken: page.nextPageToken };
    }),
    cancelChain: on.unary(async (api, { id }) => ({ chain: encodeChain(await api.cancelChain(id)) })),
    retryChain: on.unary(async (api, { id }) => ({ chain: encodeChain(await api.retryChain(id)) })),
  };
}

function addOptions(watch: boolean, call: Call): AddOptions {
  return { watch, traceContext: readTraceContext(call.metadata) };
}
