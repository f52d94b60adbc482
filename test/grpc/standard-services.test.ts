import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { status } from "@grpc/grpc-js";
import { service as health } from "grpc-health-check";
import { expect, test } from "vitest";
import { plainClient, startServed } from "./fixture.js";

const buf = fileURLToPath(new URL("../../node_modules/.bin/buf", import.meta.url));

async function curl(url, ...args) {
  const options = ["--protocol", "grpc", "--http2-prior-knowledge", ...args];
  return (await promisify(execFile)(buf, ["curl", ...options, `http://${url}`])).stdout;
}

test("health follows the backends", async () => {
  const broker = { name: "broker" };
  const around = () => ({ checkHealth: async () => [{ name: "store" }, broker] });
  const { address, api } = await startServed({ around });
  const plain = plainClient(address);
  const statuses = () =>
    Promise.all(
      ["", "baton.v1.TaskService", "store"].map(
        async (service) => (await plain.call(health.Check, { service })).status,
      ),
    );
  const watch = plain.stream(health.Watch, { service: "" })[Symbol.asyncIterator]();
  expect((await watch.next()).value.status).toBe("SERVING");
  expect(await statuses()).toEqual(["SERVING", "SERVING", "SERVING"]);

  broker.problem = "away";
  expect((await watch.next()).value.status).toBe("NOT_SERVING");
  expect(await statuses()).toEqual(["NOT_SERVING", "NOT_SERVING", "SERVING"]);
  const away = { name: "broker", problem: expect.any(String) };
  expect(await api.checkHealth()).toEqual([{ name: "server" }, { name: "store" }, away]);
  await expect(plain.call(health.Check, { service: "other" })).rejects.toMatchObject({ code: status.NOT_FOUND });
});

test("a tool that knows nothing of Baton lists and calls its services by reflection", async () => {
  const { address } = await startServed();
  expect((await curl(address, "--list-services")).trim().split("\n")).toEqual([
    "baton.v1.QueueService",
    "baton.v1.ScheduleService",
    "baton.v1.TaskService",
    "baton.v1.WorkerService",
    "grpc.health.v1.Health",
  ]);
  const call = async (method, request) => JSON.parse(await curl(`${address}/${method}`, "-d", JSON.stringify(request)));
  const task = { name: "job", max_retries: 0, timeout: "1.500s", tags: { team: "a" } };
  const { id } = await call("baton.v1.TaskService/AddTask", { task });
  expect((await call("baton.v1.TaskService/GetTask", { id })).task).toMatchObject({
    state: "TASK_STATE_QUEUED",
    spec: { maxRetries: 0, timeout: "1.500s", tags: { team: "a" } },
  });
  expect(await call("grpc.health.v1.Health/Check", {})).toEqual({ status: "SERVING" });
});
