import { status } from "@grpc/grpc-js";
import { expect, test, vi } from "vitest";
import { TaskSpec } from "../../src/gen/baton/v1/task.js";
import { TaskServiceService as tasks } from "../../src/gen/baton/v1/task_service.js";
import { WorkerServiceService as workers } from "../../src/gen/baton/v1/worker_service.js";
import { connectGrpc } from "../../src/grpc/client.js";
import { toCamelCase, toSnakeCase } from "../../src/grpc/messages/field-names.js";
import { serveGrpc } from "../../src/grpc/server.js";
import { BatonError } from "../../src/model/errors.js";
import { message, plainClient, startServed } from "./fixture.js";

const add = (address, fields) =>
  plainClient(address).call(tasks.addTask, { task: message(TaskSpec, { name: "job", ...fields }), watch: false });

test.each([
  ["name", { name: "" }],
  ["max_retries", { maxRetries: 4_000_000_000 }],
  ["priority", { priority: 99 }],
  ["timeout", { timeout: { seconds: -1n, nanos: 0 } }],
  ["timeout", { timeout: { seconds: 1n, nanos: -1 } }],
  ["failure_retention", { failureRetention: { seconds: 2n ** 62n, nanos: 0 } }],
  ["retention", { retention: { seconds: 0n, nanos: 2e9 } }],
  ["delay", { start: { $case: "delay", value: { seconds: 0n, nanos: -1 } } }],
  ["run_at", { start: { $case: "runAt", value: { seconds: 2n ** 62n, nanos: 0 } } }],
  ["on_failure.priority", { onFailure: message(TaskSpec, { name: "f", priority: -1 }) }],
  ["payload", { payload: Buffer.alloc(1024 * 1024 + 1) }],
])("a bad %s is refused by its protobuf name, and nothing is stored (%#)", async (field, fields) => {
  const { address, engine } = await startServed();
  const error = await add(address, fields).catch((e) => e);
  expect([error.code, error.details.split(" ")[0]]).toEqual([status.INVALID_ARGUMENT, field]);
  expect((await engine.listTasks()).items).toEqual([]);
});

test("a request without its one required part is refused", async () => {
  const plain = plainClient((await startServed()).address);
  await expect(plain.call(tasks.addTask, { watch: false })).rejects.toMatchObject({ details: "task is missing" });
  await expect(plain.call(workers.finishTasks, { outcomes: [{ lease: "l" }] })).rejects.toThrow("outcomes[0].kind");
});

test("zero values mean the defaults, but an explicit zero duration is zero", async () => {
  const { address, engine } = await startServed();
  const { id } = await add(address, { retention: { seconds: 0n, nanos: 0 }, backoff: { strategy: 0, multiplier: 0 } });
  expect((await engine.getTask(id)).spec).toMatchObject({
    queue: "default",
    priority: "normal",
    maxRetries: 3,
    retention: 0,
    backoff: { strategy: "exponential", multiplier: 2 },
  });
});

test("the client gives the very error that the engine gave", async () => {
  const { api, engine } = await startServed();
  const calls = [
    (on) => on.addChain({ steps: [{ tasks: [{ name: "a", maxRetries: 2e9 }] }] }),
    (on) => on.addTasks([{ name: "a" }, { name: "b", tags: { my_Tag: "x".repeat(5000) } }]),
    (on) => on.putSchedule({ name: "s", cron: "@daily", timeZone: "Mars/Olympus", target: { task: { name: "a" } } }),
    (on) => on.getTask("🙂".repeat(50)),
    (on) => on.watchTask("unknown")[Symbol.asyncIterator]().next(),
    (on) => on.cancelChain("unknown"),
    (on) => on.addTask({ name: "a", tags: JSON.parse('{"__proto__": "x"}') }),
    (on) => on.getTask("id", { wait: -1 }),
    (on) => on.claimTasks({ workerId: "w", wait: -1 }),
    (on) => on.updateQueue("q", { rateLimit: { count: 1, period: 0 } }),
  ];
  for (const call of calls) {
    const [remote, local] = await Promise.all([api, engine].map((on) => call(on).catch((error) => error)));
    expect(remote).toBeInstanceOf(BatonError);
    expect([remote.code, remote.field, remote.message]).toEqual([local.code, local.field, local.message]);
  }
});

test.each([
  ["maxRetries", { maxRetries: -1 }],
  ["timeout", { timeout: NaN }],
  ["runAt", { runAt: Infinity }],
  ["queue", { queue: "" }],
  ["name", { name: "half \uD83D" }],
  ["priority", { priority: "urgent" }],
  ["concurrency.limit", { concurrency: { key: "k", limit: 0 } }],
  ["delay", { runAt: Date.now(), delay: 1 }],
  ["payload", { payload: "text" }],
])("the client refuses a %s that the wire would change", async (field, fields) => {
  const { api } = await startServed();
  await expect(api.addTask({ name: "job", ...fields })).rejects.toMatchObject({ code: "invalid_argument", field });
});

test("the client refuses a transaction", async () => {
  const { api } = await startServed();
  const options = { transaction: {} };
  for (const call of [
    api.addTask({ name: "a" }, options),
    api.addTasks([], options),
    api.addChain({ steps: [] }, options),
  ]) {
    await expect(call).rejects.toThrow("transaction cannot be used through a server");
  }
});

test("a huge message arrives cut, and an unexpected error is logged and not shown", async () => {
  const logger = { error: vi.fn() };
  const around = () => ({
    getTask: () => Promise.reject(new BatonError("failed_precondition", `x${"🙂".repeat(100_000)}`)),
    listQueues: () => Promise.reject(Object.assign(new Error("secret"), { code: 5 })),
  });
  const { api } = await startServed({ around, logger });
  await expect(api.getTask("id")).rejects.toMatchObject({
    code: "failed_precondition",
    message: expect.stringMatching(/^x🙂.*\.\.\.$/),
  });
  await expect(api.listQueues()).rejects.toMatchObject({
    code: "internal",
    message: expect.not.stringContaining("secret"),
  });
  expect(logger.error.mock.calls[0][0].err.message).toBe("secret");
});

test.each([
  ["steps[1].tasks[0].onFailure.maxRetries", "steps[1].tasks[0].on_failure.max_retries"],
  ['onFailure.tags["my_Key"]', 'on_failure.tags["my_Key"]'],
  ["tags.my_ownKey", "tags.my_ownKey"],
])("the field %s is renamed and restored, leaving users' keys alone", (camel, snake) => {
  expect([toSnakeCase(camel), toCamelCase(snake)]).toEqual([snake, camel]);
});

test("a taken port or a malformed address is one clear line", async () => {
  const { engine, address } = await startServed();
  await expect(serveGrpc(engine, { address })).rejects.toMatchObject({
    message: `cannot serve gRPC on ${address}: the port is in use. Stop what holds it, or choose another`,
  });
  await expect(serveGrpc(engine, { address: "50051" })).rejects.toMatchObject({ field: "address" });
});

test.each(["http://127.0.0.1:1", "grpc://", "grpc://127.0.0.1:99999", "grpc://me:secret@127.0.0.1:1"])(
  "the URL %s is refused",
  (url) => {
    expect(() => connectGrpc(url)).toThrow(
      /^url must be "grpc:\/\/host:port" or "grpcs:\/\/host:port", with nothing more$/,
    );
  },
);
