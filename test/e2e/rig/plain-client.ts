// The clients that buf generates from proto/, with none of Baton's library in between.
import { credentials, Metadata, status } from "@grpc/grpc-js";
import { QueueServiceClient } from "../../../src/gen/baton/v1/queue_service.js";
import { ScheduleServiceClient } from "../../../src/gen/baton/v1/schedule_service.js";
import { TaskServiceClient } from "../../../src/gen/baton/v1/task_service.js";
import { duration, queueSettings, readable } from "./messages.js";

const wait = duration(60_000);

export function plainClient(address: string) {
  const options = { "grpc.use_local_subchannel_pool": 1, "grpc.max_reconnect_backoff_ms": 250 };
  const stubs = [TaskServiceClient, ScheduleServiceClient, QueueServiceClient].map(
    (Stub) => new Stub(address, credentials.createInsecure(), options),
  );
  const call = (method, request, { within = 90_000 } = {}) =>
    new Promise((resolve, reject) => {
      const answer = (error, response) => (error ? reject(error) : resolve(response));
      const stub = stubs.find((each) => method in each);
      stub[method](request, new Metadata({ waitForReady: true }), { deadline: Date.now() + within }, answer);
    });
  const finished = async (id) => readable((await call("getTask", { id, wait })).task);

  return {
    call,
    finished,
    add: async (task) => (await call("addTask", { task, watch: false })).id,
    addAll: async (tasks) => (await call("addTasks", { tasks, watch: false })).results.map(({ id }) => id),
    addChain: async (chain) => (await call("addChain", { chain, watch: false })).id,
    status: async (id) => readable((await call("getTask", { id })).task),
    allFinished: (ids) => Promise.all(ids.map(finished)),
    chainFinished: async (id) => readable((await call("getChain", { id, wait })).chain),
    watch: (id) => stubs[0].watchTask({ id }),
    putSchedule: async (schedule) => (await call("putSchedule", { schedule })).schedule,
    limit: (name, settings) => call("updateQueue", { name, settings: queueSettings(settings) }),
    counts: async (queue = "default") =>
      (await call("listQueues", {})).queues.find(({ name }) => name === queue)?.counts,
    close: () => stubs.forEach((stub) => stub.close()),
  };
}

/** How a call that must fail did so. */
export const refusal = (call) =>
  call.then(
    () => ({ code: "OK" }),
    ({ code, details }) => ({ code: status[code], details }),
  );
