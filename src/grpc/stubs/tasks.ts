import type { TaskApi } from "../../api/tasks.js";
import { TaskServiceService as service } from "../../gen/baton/v1/task_service.js";
import { MINUTE } from "../../model/time.js";
import type { Connection } from "../connection.js";
import { chainStates } from "../messages/enums.js";
import { decodePage, encodePageRequest } from "../messages/pages.js";
import { encodeText } from "../messages/scalars.js";
import { decodeChain, decodeTask, encodeTaskFilter } from "../messages/tasks.js";
import { Adder } from "./adder.js";
import { callAndWait, follow } from "./waiting.js";

export function taskStub(connection: Connection): TaskApi {
  const adder = new Adder(connection);
  const repeatable = true;
  // A chain may have thousands of tasks to change.
  const extraTime = MINUTE;
  return {
    addTask: (task, options) => adder.addTask(task, options),
    addTasks: (tasks, options) => adder.addTasks(tasks, options),
    getTask: async (id, options) =>
      decodeTask(await callAndWait(connection, service.getTask, { ...options, request: byId(id) })),
    async *watchTask(id, { signal } = {}) {
      for await (const { message, more } of follow(connection, service.watchTask, { request: byId(id), signal })) {
        if (!more) yield decodeTask(message);
      }
    },
    async listTasks(filter = {}) {
      const page = await connection.call(service.listTasks, encodeTaskFilter(filter), { repeatable });
      const tasks = page.tasks.map((task) => decodeTask({ task }));
      return decodePage(tasks, page.nextPageToken);
    },
    cancelTask: async (id) => decodeTask(await connection.call(service.cancelTask, byId(id), { repeatable })),
    retryTask: async (id) => decodeTask(await connection.call(service.retryTask, byId(id))),
    async deleteTask(id) {
      await connection.call(service.deleteTask, byId(id));
    },

    addChain: (chain, options) => adder.addChain(chain, options),
    getChain: async (id, options) =>
      decodeChain(await callAndWait(connection, service.getChain, { ...options, request: byId(id) })),
    async listChains(filter = {}) {
      const request = { ...encodePageRequest(filter), state: chainStates.encode(filter.state, "state") };
      const page = await connection.call(service.listChains, request, { repeatable });
      const chains = page.chains.map((chain) => decodeChain({ chain }));
      return decodePage(chains, page.nextPageToken);
    },
    cancelChain: async (id) =>
      decodeChain(await connection.call(service.cancelChain, byId(id), { repeatable, extraTime })),
    retryChain: async (id) => decodeChain(await connection.call(service.retryChain, byId(id), { extraTime })),
  };
}

function byId(id: string): { id: string } {
  return { id: encodeText(id, "id") };
}
