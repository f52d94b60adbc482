// Unary calls through a plain generated client, which merges nothing: to Baton, or to a server that only echoes.
import { credentials } from "@grpc/grpc-js";
import { promisify } from "node:util";
import { TaskServiceClient } from "../../dist/src/gen/baton/v1/task_service.js";
import { TaskSpec } from "../../dist/src/gen/baton/v1/task.js";

export async function open({ url, queues: [queue] }) {
  const client = new TaskServiceClient(new URL(url).host, credentials.createInsecure());
  const addTask = promisify(client.addTask.bind(client));
  const blank = TaskSpec.decode(new Uint8Array());
  return {
    add: (payload) =>
      addTask({ task: { ...blank, name: "job", queue, payload: Buffer.from(JSON.stringify(payload)) } }),
    close: async () => client.close(),
  };
}
