import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { status } from "@grpc/grpc-js";
import { describe, expect, test } from "vitest";
import { TaskSpec } from "../../src/gen/baton/v1/task.js";
import { TaskServiceService as tasks } from "../../src/gen/baton/v1/task_service.js";
import { connectGrpc } from "../../src/grpc/client.js";
import { serveGrpc } from "../../src/grpc/server.js";
import { hasBackend } from "../support/backends.js";
import { freePort } from "../support/ports.js";
import { startProxy } from "../support/proxy.js";
import { startRedis } from "../support/servers.js";
import { claimOne, closing, message, plainClient, startServed, throughProxy } from "./fixture.js";

describe.runIf(hasBackend("redis"))("with Redis away", () => {
  const addWithin = (plain, id) =>
    plain.call(tasks.addTask, { task: message(TaskSpec, { name: "job", id }), watch: false }, { within: 1500 });
  const healthy = async (api) => (await api.checkHealth()).every(({ problem }) => problem === undefined);

  test("an add fails as unavailable within its deadline, is not sent later, and the same client recovers", async () => {
    const proxy = closing(await startProxy(closing(await startRedis())));
    proxy.cut();
    const { address, api } = await startServed({ store: proxy.url });
    const plain = plainClient(address);
    for (const outage of ["from the start", "later"]) {
      proxy.cut();
      await expect.poll(() => healthy(api)).toBe(false);
      await expect(addWithin(plain, `lost ${outage}`)).rejects.toMatchObject({ code: status.UNAVAILABLE });
      proxy.heal();
      await expect.poll(() => healthy(api)).toBe(true);
      expect(await addWithin(plain, `kept ${outage}`)).toMatchObject({ duplicate: false });
      await expect(api.getTask(`lost ${outage}`)).rejects.toMatchObject({ code: "not_found" });
    }
    proxy.stall();
    await expect(addWithin(plain, "stalled")).rejects.toMatchObject({ code: status.UNAVAILABLE });
    proxy.heal();
  });

  test("with only the broker away an add succeeds, and the task runs when it is back", async () => {
    const proxy = closing(await startProxy(closing(await startRedis())));
    proxy.cut();
    const { address, api } = await startServed({ broker: proxy.url });
    await addWithin(plainClient(address), "task");
    expect(await api.checkHealth()).toContainEqual({ name: "broker", problem: expect.any(String) });
    proxy.heal();
    await expect.poll(() => healthy(api)).toBe(true);
    expect((await claimOne(api, { wait: 50_000 })).taskId).toBe("task");
  });
});

test("a claim that has stalled while other calls pass is given up, and the next one works", async () => {
  let stalls = 1;
  const around = (engine) => ({
    claimTasks: (request) =>
      stalls-- > 0 ? once(request.signal, "abort").then(() => ({ attempts: [] })) : engine.claimTasks(request),
  });
  const { api } = await startServed({ around, client: { timeout: 1000 } });
  const stalled = claimOne(api, { wait: 60_000 });
  const { id } = await api.addTask({ name: "job" });
  await expect(stalled).rejects.toMatchObject({ code: "unavailable" });
  expect((await claimOne(api)).taskId).toBe(id);
});

test("a connection that has gone silent is dropped for a new one", async () => {
  const { address, engine, callsOf } = await startServed();
  const { api, proxy } = await throughProxy(address, { timeout: 1000 });
  const stalled = claimOne(api, { queues: ["other"], wait: 60_000 });
  await expect.poll(() => callsOf("claimTasks").length).toBeGreaterThan(0);
  proxy.blackhole();
  await expect(stalled).rejects.toMatchObject({ code: "unavailable" });
  const { id } = await engine.addTask({ name: "job" });
  await expect.poll(() => api.getTask(id)).toMatchObject({ id });
});

test("a frozen worker's waiting call is freed, its task moves on, and its late result is refused", async () => {
  const { address, engine, callsOf } = await startServed({ lease: 1000, keepalive: 1000 });
  const { api, proxy } = await throughProxy(address, { timeout: 600_000 });
  const { id } = await engine.addTask({ name: "job" });
  const { lease } = await claimOne(api);
  const waiting = claimOne(api, { queues: ["none"], wait: 60_000 }).catch((error) => error);
  await expect.poll(() => callsOf("claimTasks").length).toBe(2);
  proxy.stall();
  await expect.poll(() => callsOf("claimTasks")[1][0].signal.aborted).toBe(true);
  expect((await claimOne(engine, { workerId: "other" })).taskId).toBe(id);
  proxy.heal();
  expect(await waiting).toMatchObject({ code: "unavailable" });
  expect(await api.finishTasks([{ kind: "success", lease }])).toEqual([{ lease, reason: "lease_lost" }]);
});

test("a client says why its server is away, and its first call after the server is back works", async () => {
  const { engine } = await startServed();
  const address = `127.0.0.1:${await freePort()}`;
  const api = closing(connectGrpc(`grpc://${address}`));
  const problem = `the server at ${address} is unavailable: connect ECONNREFUSED ${address}`;
  await expect(api.addTask({ name: "lost" })).rejects.toMatchObject({ code: "unavailable", message: problem });
  expect(await api.checkHealth()).toEqual([{ name: "server", problem }]);
  closing(await serveGrpc(engine, { address }));
  await api.addTask({ name: "kept" });
  expect((await engine.listTasks()).items.map(({ spec }) => spec.name)).toEqual(["kept"]);
});

test("a watch carries on across a restart of the server", async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const { engine, server, api } = await startServed({ address });
  const { id } = await engine.addTask({ name: "job" });
  const watch = api.watchTask(id)[Symbol.asyncIterator]();
  await watch.next();
  await server.close();
  await engine.cancelTask(id);
  closing(await serveGrpc(engine, { address }));
  expect((await watch.next()).value.state).toBe("cancelled");
});

test("a client that is closed while it connects leaves no timer to keep its process alive", async () => {
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length;
  const api = connectGrpc(`grpc://127.0.0.1:${await freePort()}`);
  const before = timers();
  const waiting = api.getTask("id", { wait: 60_000 }).catch((error) => error);
  await setImmediate();
  await api.close();
  expect(await waiting).toMatchObject({ code: "failed_precondition" });
  await setImmediate();
  expect(timers()).toBeLessThanOrEqual(before);
});
