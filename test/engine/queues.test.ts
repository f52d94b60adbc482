import { onEachBackend } from "./rig.js";

const tasks = (length, more = {}) => Array.from({ length }, () => ({ name: "a", ...more }));

onEachBackend("queues", (it) => {
  it("starts nothing while paused, and wakes a waiting claim on resume", async ({
    api,
    other,
    claim,
    take,
    expect,
  }) => {
    await other.updateQueue("default", { paused: true });
    await api.addTasks(tasks(2));
    expect(await claim({ wait: 100 })).toEqual([]);
    const waiting = take(2);
    expect((await api.updateQueue("default", { paused: false })).settings).toEqual({ paused: false });
    await waiting;
  });

  it("caps running tasks across engines, counting those already running", async (rig) => {
    const { api, open, take, takeOne, claim, succeed, expect } = rig;
    await api.addTasks(tasks(10));
    const first = await takeOne();
    await expect.poll(async () => (await api.listQueues())[0].counts.running).toBe(1);
    await rig.other.updateQueue("default", { maxRunning: 3 });
    await take(2);
    expect((await (await open()).claimTasks({ workerId: "x", maxTasks: 10, wait: 100 })).attempts).toEqual([]);
    await succeed(first);
    await takeOne();
    expect(await claim()).toEqual([]);
  });

  it("starts no more than the rate in any period", async ({ api, other, take, expect }) => {
    await other.updateQueue("default", { rateLimit: { count: 3, period: 400 } });
    const before = Date.now();
    await api.addTasks(tasks(9));
    const views = await Promise.all((await take(9)).map(({ taskId }) => api.getTask(taskId)));
    const starts = views.map(({ startedAt }) => startedAt - before).sort((a, b) => a - b);
    expect(starts.filter((start, index) => start < 400 * Math.floor(index / 3))).toEqual([]);
  });

  it("rests after a run of failures, then probes with one task", async (rig) => {
    const { api, other, take, takeOne, claim, fail, succeed, expect } = rig;
    const resting = async () => (await api.listQueues())[0].restingUntil;
    await other.updateQueue("default", { autoPause: { failures: 2, rest: 300 } });
    await api.addTasks(tasks(8, { maxRetries: 0 }));
    await fail(await take(2));
    await expect.poll(resting).toBeDefined();
    await other.idle();
    const restEnd = await resting();
    const probe = await takeOne();
    expect((await api.getTask(probe.taskId)).startedAt).toBeGreaterThanOrEqual(restEnd);
    expect(await claim()).toEqual([]);
    await succeed(probe);
    await take(5);
    expect(await resting()).toBeUndefined();
  });

  it("purges by state, and deletes a queue with its messages", async ({ api, raw, run, leftovers, expect }) => {
    await api.addTasks([...tasks(5, { queue: "été" }), ...tasks(3, { queue: "été", delay: 1e6 })]);
    await run(2, () => 1, { queues: ["été"] });
    await expect
      .poll(() => api.listQueues())
      .toMatchObject([{ name: "été", counts: { queued: 3, scheduled: 3, succeeded: 2 } }]);
    expect(await api.purgeQueue("été", ["scheduled", "succeeded"])).toBe(5);
    await api.deleteQueue("été");
    await expect.poll(leftovers).toEqual([]);
    await expect.poll(() => api.listQueues()).toEqual([]);
    await expect.poll(() => raw.broker.depth([{ queue: "été", priority: 2 }])).toEqual([0]);
  });

  it("streams outcomes to a listener", async ({ api, other, takeOne, fail, succeed, expect }) => {
    const feed = api.watchQueue("default")[Symbol.asyncIterator]();
    expect((await feed.next()).value).toEqual([]);
    await other.updateQueue("default", {});
    await api.addTask({ name: "a b", id: "1 2" });
    await fail(await takeOne(), { retryAfter: 0 });
    await succeed(await takeOne());
    const events = [];
    while (events.length < 2) events.push(...(await feed.next()).value);
    expect(events).toMatchObject(["retrying", "succeeded"].map((state) => ({ taskId: "1 2", name: "a b", state })));
    await feed.return();
  });

  it(
    "lists workers until they retire",
    async ({ api, other, take, expect }) => {
      await api.addTasks(tasks(2));
      await take(2, { names: ["a"] });
      await expect
        .poll(() => api.listWorkers())
        .toMatchObject([{ id: "w", queues: ["default"], names: ["a"], running: 2 }]);
      await other.retireWorker("w");
      expect(await api.listWorkers()).toEqual([]);
    },
    { pollInterval: 1000 },
  );
});
