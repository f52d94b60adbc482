import { expect, test } from "vitest";
import { bytes, claimOne, comparable, startServed } from "./fixture.js";

const same = (actual, expected) => expect(comparable(actual)).toEqual(comparable(expected));
const tomorrow = Date.now() + 86_400_123;
const traceContext = { traceparent: `00-${"a".repeat(32)}-${"b".repeat(16)}-01`, tracestate: "vendor=1" };

test("every field of a task reaches the engine and comes back", async () => {
  const { api, engine, callsOf } = await startServed();
  const dependency = await api.addTask({ name: "first" });
  const spec = {
    name: "\uFEFFrapports/été",
    payload: Buffer.from([0, 255, 1]),
    contentType: "application/octet-stream",
    queue: "emails:high",
    id: "id-1",
    runAt: tomorrow,
    maxRetries: 0,
    backoff: { strategy: "exponential", delay: 1500, maxDelay: 60_001, multiplier: 1.5, jitter: 0 },
    timeout: 1234,
    retention: 0,
    failureRetention: 5678,
    tags: { team: "a", empty: "" },
    priority: "bulk",
    deadline: tomorrow + 1,
    unique: { key: "u", window: 9000, replace: true },
    concurrency: { key: "c", limit: 2 },
    dependsOn: [dependency.id],
    onFailure: { name: "fallback", delay: 0, payload: bytes("") },
  };
  expect(await api.addTask(spec, { watch: true, traceContext })).toEqual({ id: "id-1", duplicate: false });
  same(callsOf("addTask")[1], [spec, { watch: true, traceContext }]);
  same(await api.getTask("id-1"), await engine.getTask("id-1"));
  expect(await api.addTask({ name: "again", id: "id-1" })).toEqual({ id: "id-1", duplicate: true });
});

test("a task's whole life reads the same through a server as on the engine", async () => {
  const { api, engine } = await startServed();
  const spec = { name: "job", payload: bytes("1"), maxRetries: 1, timeout: 60_000, tags: { team: "a" } };
  const { id } = await api.addTask(spec, { traceContext });
  const check = async () => same(await api.getTask(id), await engine.getTask(id));

  const first = await claimOne(api, { names: ["job"] });
  const { lease } = first;
  same(first, {
    ...spec,
    lease,
    taskId: id,
    queue: "default",
    contentType: "application/json",
    number: 1,
    traceContext,
    runAlone: false,
  });
  const progress = { fraction: 0.5, message: "half", data: bytes("{}") };
  expect(await api.heartbeat([{ lease, progress, checkpoint: bytes("saved") }])).toEqual([]);
  same((await api.getTask(id)).progress, progress);
  await check();

  await api.finishTasks([{ kind: "failure", lease, message: "boom", stack: "at job", retryAfter: 0, timedOut: true }]);
  const second = await claimOne(api);
  same([second.number, second.checkpoint], [2, bytes("saved")]);
  await api.finishTasks([{ kind: "release", lease: second.lease, delay: 0, checkpoint: bytes("later") }]);
  const third = await claimOne(api);
  same([third.number, third.checkpoint], [2, bytes("later")]);
  await api.finishTasks([{ kind: "success", lease: third.lease, result: bytes(""), contentType: "text/plain" }]);

  const task = await api.getTask(id, { wait: 20_000 });
  expect(task).toMatchObject({ state: "succeeded", resultContentType: "text/plain", result: { length: 0 } });
  expect(task.errors).toMatchObject([{ kind: "timeout", stack: "at job", attempt: 1 }]);
  await check();
  expect(await api.heartbeat([{ lease }])).toEqual([{ lease, reason: "lease_lost" }]);
});

test("an attempt tells no payload from an empty one, and no inputs from an empty list", async () => {
  const { api } = await startServed();
  await api.addTask({ name: "bare" });
  expect(await claimOne(api)).toMatchObject({ payload: undefined, inputs: undefined });
  await api.addChain({ steps: [{ tasks: [] }, { tasks: [{ name: "merge", payload: bytes("") }] }] });
  expect(await claimOne(api)).toMatchObject({ payload: { length: 0 }, inputs: [] });
});

test("a chain passes results on, fails, is retried and is cancelled", async () => {
  const { api, engine, callsOf } = await startServed();
  const chain = {
    id: "chain",
    steps: [{ tasks: [{ name: "a" }], continueOnFailure: true }, { tasks: [{ name: "b", queue: "other" }] }],
    onFailure: { name: "alert", queue: "alerts" },
    retention: 60_000,
    failureRetention: 120_000,
  };
  await api.addChain(chain);
  same(callsOf("addChain")[0][0], chain);
  const a = await claimOne(api);
  await api.finishTasks([{ kind: "success", lease: a.lease, result: bytes("7") }]);
  const b = await claimOne(api, { queues: ["other"] });
  same(b.inputs, [{ taskId: a.taskId, state: "succeeded", result: bytes("7"), contentType: "application/json" }]);
  expect(b.chainId).toBe("chain");
  await api.finishTasks([{ kind: "failure", lease: b.lease, message: "no", permanent: true }]);

  const alert = await claimOne(api, { queues: ["alerts"] });
  expect(alert.inputs).toMatchObject([{ state: "failed", error: { message: "no" } }]);
  const failed = await api.getChain("chain", { wait: 20_000 });
  expect(failed).toMatchObject({ state: "failed", fallbackId: alert.taskId });
  same(failed, await engine.getChain("chain"));
  same(await api.listChains({ state: "failed" }), await engine.listChains({ state: "failed" }));
  expect((await api.retryChain("chain")).state).toBe("running");
  expect((await api.cancelChain("chain")).state).toBe("cancelled");
});

test("inputs that do not fit in an attempt come in pages that a plain client can take", async () => {
  const { api } = await startServed();
  await api.addChain({ steps: [{ tasks: Array(5).fill({ name: "part" }) }, { tasks: [{ name: "merge" }] }] });
  for (let part = 0; part < 5; part++) {
    await api.finishTasks([{ kind: "success", lease: (await claimOne(api)).lease, result: Buffer.alloc(1_000_000) }]);
  }
  const merge = await claimOne(api);
  let count = merge.inputs.length;
  expect(count).toBeLessThan(4);
  for (let token = merge.inputsPageToken; token;) {
    const page = await api.listInputs(merge.lease, token);
    count += page.items.length;
    token = page.nextPageToken;
  }
  expect(count).toBe(5);
});

test("tasks are listed in pages, cancelled, retried and deleted", async () => {
  const { api } = await startServed();
  const added = await api.addTasks(["a", "a", "a", "b"].map((team) => ({ name: "job", tags: { team } })));
  const filter = { queue: "default", state: "queued", name: "job", tags: { team: "a" }, pageSize: 2 };
  const ids = [];
  let pageToken;
  do {
    const page = await api.listTasks({ ...filter, pageToken });
    expect(page.items.length).toBeLessThanOrEqual(2);
    ids.push(...page.items.map(({ id }) => id));
    pageToken = page.nextPageToken;
  } while (pageToken);
  expect(ids.sort()).toEqual(
    added
      .slice(0, 3)
      .map(({ id }) => id)
      .sort(),
  );

  expect((await api.cancelTask(ids[0])).state).toBe("cancelled");
  expect((await api.retryTask(ids[0])).state).toBe("queued");
  await api.deleteTask(ids[0]);
  await expect(api.getTask(ids[0])).rejects.toMatchObject({ code: "not_found" });
});

test("schedules are put, listed, paused, run, previewed and deleted", async () => {
  const { api, engine, callsOf } = await startServed();
  const target = { chain: { steps: [{ tasks: [{ name: "job", payload: bytes("1") }] }] } };
  const spec = { name: "leap", cron: "0 3 29 2 *", timeZone: "Asia/Tokyo", target, catchUp: "all", skipOverlap: true };
  same(await api.putSchedule(spec), await engine.getSchedule("leap"));
  same(callsOf("putSchedule")[0], [spec]);
  expect(await api.pauseSchedule("leap")).toMatchObject({ paused: true, nextRunAt: undefined });
  expect((await api.resumeSchedule("leap")).nextRunAt).toBeGreaterThan(Date.now());
  expect(await api.triggerSchedule("leap", "run-1")).toBe("run-1");
  same(await api.listSchedules(), await engine.listSchedules());
  const preview = { cron: "0 3 * * *", timeZone: "Asia/Tokyo", after: 1000, count: 2 };
  expect(await api.previewSchedule(preview)).toEqual({ times: [64_800_000, 151_200_000], description: "At 03:00" });
  await api.deleteSchedule("leap");
  await expect(api.getSchedule("leap")).rejects.toMatchObject({ code: "not_found" });

  await api.putSchedule({ name: "often", cron: "@every 1s", target: { task: { name: "tick", queue: "ticks" } } });
  const { taskId, tickAt } = await claimOne(api, { queues: ["ticks"] });
  await expect.poll(async () => (await api.getSchedule("often")).runs[0]).toEqual({ tickAt, id: taskId });
  expect((await api.getTask(taskId)).scheduleName).toBe("often");
});

test("queues are limited, watched, purged and deleted, and their workers listed", async () => {
  const { api, engine, callsOf } = await startServed();
  const limits = { maxRunning: 2, rateLimit: { count: 50, period: 1500 }, autoPause: { failures: 1, rest: 600_000 } };
  expect((await api.updateQueue("q", limits)).settings).toEqual({ ...limits, paused: false });
  const events = api.watchQueue("q")[Symbol.asyncIterator]();
  expect((await events.next()).value).toEqual([]);

  const [{ id }] = await api.addTasks([{ name: "job", queue: "q" }]);
  const request = { queues: ["q", "idle"], names: ["job"], maxTasks: 5, maxBytes: 9000 };
  const queueLimits = new Map([["idle", 0]]);
  const { lease } = await claimOne(api, { ...request, queueLimits });
  expect(callsOf("claimTasks")[0][0]).toMatchObject({ ...request, queueLimits });
  await api.finishTasks([{ kind: "failure", lease, message: "no", permanent: true }]);
  const event = { taskId: id, name: "job", queue: "q", state: "failed", occurredAt: expect.any(Number) };
  expect((await events.next()).value).toEqual([event]);

  await expect.poll(async () => (await api.listQueues()).find((q) => q.name === "q").restingUntil).toBeDefined();
  same(await api.listQueues(), await engine.listQueues());
  await expect.poll(() => api.listWorkers()).toMatchObject([{ id: "w", names: ["job"], seenAt: expect.any(Number) }]);
  await api.retireWorker("w");
  expect(await api.listWorkers()).toEqual([]);
  expect((await api.updateQueue("q", { maxRunning: 0 })).settings.maxRunning).toBeUndefined();
  expect(await api.purgeQueue("q", ["failed"])).toBe(1);
  await api.deleteQueue("q");
  expect((await api.listQueues()).map(({ name }) => name)).not.toContain("q");
});
