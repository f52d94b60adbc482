import { randomBytes } from "node:crypto";
import { TASKS } from "../../src/engine/storage/task-kind.js";
import { json, onEachBackend, parse } from "./rig.js";

onEachBackend("tasks", (it) => {
  it("runs a task and shows its result to another engine", async ({ api, takeOne, succeed, ended, expect }) => {
    const { id, duplicate } = await api.addTask({ name: "sum", payload: json([1, 2]), tags: { team: "é" } });
    expect(duplicate).toBe(false);
    expect(await api.getTask(id)).toMatchObject({ state: "queued", spec: { queue: "default", maxRetries: 3 } });
    const waiting = ended(id);
    const attempt = await takeOne();
    expect(attempt).toMatchObject({ taskId: id, number: 1, tags: { team: "é" }, inputs: undefined });
    expect(await succeed(attempt, 3)).toEqual([]);
    expect(await succeed(attempt, 4)).toEqual([]);
    const task = await waiting;
    expect([task.state, parse(task.result), task.workerId]).toEqual(["succeeded", 3, "w"]);
  });

  it("adds an id once, however many ask", async ({ api, other, claim, takeOne, expect }) => {
    const adds = await Promise.all([api, api, other, other].map((engine) => engine.addTask({ name: "a", id: "x" })));
    expect(adds.filter((added) => !added.duplicate)).toHaveLength(1);
    await takeOne();
    expect(await claim()).toEqual([]);
  });

  it("gives back large, compressible and empty bodies as they went in", async ({ api, other, takeOne, expect }) => {
    for (const bytes of [randomBytes(1 << 20), Buffer.alloc(1 << 20, "ab"), Buffer.alloc(0), randomBytes(257)]) {
      const { id } = await api.addTask({ name: "a", payload: bytes });
      const first = await takeOne();
      await other.finishTasks([{ kind: "release", lease: first.lease, checkpoint: bytes }]);
      const second = await takeOne();
      await other.finishTasks([{ kind: "success", lease: second.lease, result: bytes }]);
      const task = await api.getTask(id);
      const copies = [first.payload, second.checkpoint, task.spec.payload, task.result];
      expect(copies.map((copy) => bytes.equals(copy))).toEqual([true, true, true, true]);
      expect(second.number).toBe(1);
    }
  });

  it("stores a large payload and result compressed", async ({ api, raw, takeOne, succeed, ended, expect }) => {
    const text = "a line that repeats\n".repeat(10_000);
    const { id } = await api.addTask({ name: "a", payload: json(text) });
    await succeed(await takeOne(), text);
    const { spec, result } = await ended(id);
    expect([parse(spec.payload) === text, parse(result) === text]).toEqual([true, true]);
    const [{ attachments }] = await raw.store.get([{ key: TASKS.prefix + id, slots: ["payload", "result"] }]);
    expect(attachments.payload.length + attachments.result.length).toBeLessThan(text.length / 10);
  });

  it("keeps the bytes that it was given, though the caller reuses its array", async (rig) => {
    const { api, other, claim, takeOne, succeed, expect } = rig;
    await claim();
    const scratch = Buffer.from("first");
    const { id } = await other.addTask({ name: "a", payload: scratch });
    scratch.write("later");
    const attempt = await takeOne();
    await other.heartbeat([{ lease: attempt.lease, checkpoint: scratch }]);
    scratch.write("third");
    await other.finishTasks([{ kind: "release", lease: attempt.lease }]);
    const again = await takeOne();
    await succeed(again);
    const bodies = [attempt.payload, (await api.getTask(id)).spec.payload, again.checkpoint];
    expect(bodies.map((bytes) => Buffer.from(bytes).toString())).toEqual(["first", "first", "later"]);
  });

  it("keeps a claim under its size, and leaves the rest queued", async ({ api, claim, take, expect }) => {
    await api.addTasks(Array.from({ length: 3 }, () => ({ name: "a", payload: Buffer.alloc(1000_000) })));
    expect(await claim({ maxBytes: 1500_000, wait: 30_000 })).toHaveLength(1);
    await take(2);
  });

  it("starts a delayed task no earlier than asked", async ({ api, takeOne, expect }) => {
    const { id } = await api.addTask({ name: "a", delay: 600 });
    await takeOne();
    const task = await api.getTask(id);
    expect(task.startedAt - task.createdAt).toBeGreaterThanOrEqual(600);
  });

  it("retries until the attempts are used, and again on request", async ({ api, takeOne, fail, succeed, expect }) => {
    const { id } = await api.addTask({ name: "a", maxRetries: 1, backoff: { delay: 10 } });
    await fail(await takeOne());
    await fail(await takeOne());
    expect(await api.getTask(id)).toMatchObject({
      state: "failed",
      attempts: 2,
      errors: [{ attempt: 1 }, { attempt: 2 }],
    });
    await api.retryTask(id);
    await succeed(await takeOne());
    await expect(api.retryTask(id)).rejects.toMatchObject({ code: "failed_precondition" });
  });

  it("lets a handler fail for good, or name its delay", async ({ api, takeOne, fail, state, expect }) => {
    const { id } = await api.addTask({ name: "a" });
    await fail(await takeOne(), { retryAfter: 3_600_000 });
    const { runAt, errors } = await api.getTask(id);
    expect(runAt - errors[0].occurredAt).toBe(3_600_000);
    await api.retryTask(id);
    await fail(await takeOne(), { permanent: true });
    expect(await state(id)).toBe("failed");
  });

  it(
    "gives a silent worker's task to another at no cost, and refuses the late outcome",
    async ({ api, other, takeOne, succeed, expect }) => {
      const { id } = await api.addTask({ name: "a", maxRetries: 0 });
      const lost = await takeOne();
      await other.heartbeat([{ lease: lost.lease, checkpoint: json("half") }]);
      const next = await takeOne();
      expect([next.number, parse(next.checkpoint)]).toEqual([1, "half"]);
      expect(await succeed(lost, "old")).toEqual([{ lease: lost.lease, reason: "lease_lost" }]);
      expect((await api.getTask(id)).errors[0].kind).toBe("worker_lost");
    },
    { lease: 1500 },
  );

  it(
    "sets aside a task that has lost five workers, having run it alone",
    async ({ api, takeOne, ended, expect }) => {
      const { id } = await api.addTask({ name: "a" });
      const alone = [];
      for (let lost = 0; lost < 5; lost++) alone.push((await takeOne()).runAlone);
      expect(alone).toEqual([false, false, true, true, true]);
      expect(await ended(id)).toMatchObject({ state: "failed", errors: { 4: { kind: "worker_lost" } } });
    },
    { lease: 50 },
  );

  it("tells a waiting heartbeat of a timeout, a cancel and a delete", async ({ api, other, takeOne, expect }) => {
    const reasonAfter = async (spec, act) => {
      const { id } = await api.addTask({ name: "a", maxRetries: 0, ...spec });
      const waiting = other.heartbeat([{ lease: (await takeOne()).lease }], { wait: 30_000 });
      await act(id);
      return (await waiting)[0].reason;
    };
    expect(await reasonAfter({ timeout: 50 }, () => undefined)).toBe("timeout");
    expect(await reasonAfter({}, (id) => api.cancelTask(id))).toBe("cancelled");
    expect(await reasonAfter({}, (id) => api.deleteTask(id))).toBe("cancelled");
  });

  it("shows progress to a watcher, and ends with the outcome", async ({ api, other, takeOne, succeed, expect }) => {
    const { id } = await api.addTask({ name: "a", retention: 0 });
    const views = api.watchTask(id)[Symbol.asyncIterator]();
    expect((await views.next()).value.state).toBe("queued");
    const attempt = await takeOne();
    await other.heartbeat([{ lease: attempt.lease, progress: { fraction: 0.5 } }]);
    expect((await views.next()).value.progress).toEqual({ fraction: 0.5 });
    await succeed(attempt, "kept");
    expect(parse((await views.next()).value.result)).toBe("kept");
    expect((await views.next()).done).toBe(true);
    await expect.poll(() => api.getTask(id).catch((error) => error.code)).toBe("not_found");
  });

  it("hands back a task that the worker has no handler for, and says why", async ({ api, claim, takeOne, expect }) => {
    const [b] = await api.addTasks([{ name: "b" }, { name: "a" }]);
    expect((await takeOne({ names: ["a"] })).name).toBe("a");
    await claim({ names: ["a"] });
    expect(await api.getTask(b.id)).toMatchObject({ attempts: 0, errors: [{ kind: "no_handler" }] });
    expect((await takeOne({ workerId: "knows b" })).number).toBe(1);
    expect((await api.getTask(b.id)).errors).toEqual([]);
  });

  it("publishes again what the broker lost", async ({ api, raw, take, expect }) => {
    const added = await api.addTasks(Array.from({ length: 20 }, () => ({ name: "a" })));
    for (let stolen = 0; stolen < 20;) {
      const deliveries = await raw.broker.receive({ queues: [{ name: "default", max: 20 }], max: 20, wait: 5000 });
      await raw.broker.acknowledge(deliveries);
      stolen += deliveries.length;
    }
    expect((await take(20)).map(({ taskId }) => taskId).sort()).toEqual(added.map(({ id }) => id));
  });

  it("takes the most urgent first", async ({ api, takeOne, expect }) => {
    const priorities = ["bulk", "low", "normal", "high", "critical"];
    for (const priority of priorities) await api.addTask({ name: priority, priority });
    for (const priority of priorities.toReversed()) expect((await takeOne()).name).toBe(priority);
  });

  it("fails a task at its deadline, and runs its fallback once", async ({ api, takeOne, claim, ended, expect }) => {
    const onFailure = { name: "alert", queue: "alerts", payload: Buffer.alloc(1000) };
    const { id } = await api.addTask({ name: "a", deadline: Date.now() + 200, onFailure });
    expect(await ended(id)).toMatchObject({ state: "failed", errors: [{ kind: "expired" }] });
    const fallback = await takeOne({ queues: ["alerts"] });
    expect(fallback.inputs).toMatchObject([{ taskId: id, state: "failed", error: { kind: "expired" } }]);
    expect((await api.getTask(id)).fallbackId).toBe(fallback.taskId);
    expect(await claim({ queues: ["alerts", "default"] })).toEqual([]);
  });

  it("pages through tasks by queue, state, name and tag, without payloads", async ({ api, expect }) => {
    const spec = (n) => ({ name: `n${n % 2}`, queue: `q/${n % 20}`, tags: { third: `${n % 3}` }, payload: json(n) });
    await api.addTasks(Array.from({ length: 60 }, (_, n) => spec(n)));
    const all = async (filter) => {
      const tasks = [];
      let pageToken;
      do {
        const page = await api.listTasks({ ...filter, pageSize: 7, pageToken });
        tasks.push(...page.items);
        pageToken = page.nextPageToken;
      } while (pageToken);
      expect(tasks.filter((task) => task.spec.payload)).toEqual([]);
      return [tasks.length, new Set(tasks.map(({ id }) => id)).size];
    };
    await expect.poll(() => all({})).toEqual([60, 60]);
    expect(await all({ queue: "q/1" })).toEqual([3, 3]);
    expect(await all({ state: "queued", name: "n0", tags: { third: "0" } })).toEqual([10, 10]);
    expect(await all({ state: "failed" })).toEqual([0, 0]);
  });
});
