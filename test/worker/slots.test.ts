import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { systemClock } from "../../src/ports/clock.js";
import { detoured, gate, handler, openRig } from "./rig.js";

/** A handler that notes the queue of each task, and the most that ran at once. */
function meter(until = nextTurn) {
  const now = {};
  const seen = { order: [], peak: {} };
  const milestones = new Map();
  const run = async (_, { queue }) => {
    seen.order.push(queue);
    milestones.get(seen.order.length)?.();
    for (const key of [queue, "all"]) seen.peak[key] = Math.max(seen.peak[key] ?? 0, (now[key] = (now[key] ?? 0) + 1));
    await until();
    for (const key of [queue, "all"]) now[key]--;
  };
  const started = (count) =>
    new Promise((resolve) => (seen.order.length >= count ? resolve() : milestones.set(count, resolve)));
  return { seen, started, handlers: [handler("job", run)] };
}

async function fill(rig, counts) {
  const ids = await Promise.all(Object.entries(counts).map(([queue, count]) => rig.addMany("job", count, { queue })));
  return ids.flat();
}

const countOf = (order, queue) => order.filter((each) => each === queue).length;

describe("concurrency", () => {
  it("holds for the worker and for a queue, and every slot is used", async () => {
    const rig = await openRig();
    const ids = await fill(rig, { slow: 30, fast: 30 });
    const go = gate();
    const { seen, handlers } = meter(() => go.opened.then(nextTurn));
    const worker = rig.work(handlers, { concurrency: 6, queues: [{ name: "slow", concurrency: 2 }, "fast"] });
    await expect.poll(() => worker.running).toBe(6);
    go.open();
    await rig.allFinished(ids);
    expect(seen.peak).toMatchObject({ all: 6, slow: 2 });
  });

  it("comes back to a limited queue that a waiting claim has left out", async () => {
    const rig = await openRig();
    const holds = { first: gate(), second: gate() };
    const claims = [];
    // Only claims that include the limited queue see the other one, which decides who gets its task.
    const claimTasks = (request) => {
      claims.push(request);
      const queues = request.queueLimits.get("limited") > 0 ? request.queues : ["limited"];
      return rig.engine.claimTasks({ ...request, queues, wait: request.wait && 60_000 });
    };
    const queues = [{ name: "limited", concurrency: 1 }, "other"];
    const api = detoured(rig.engine, { claimTasks });
    rig.work([handler("job", (key) => holds[key]?.opened)], { concurrency: 5, queues, order: "strict", api });
    await rig.add("job", "first", { queue: "limited" });
    await expect.poll(() => claims.at(-1)?.queueLimits.get("limited")).toBe(0);
    const second = await rig.add("job", "second", { queue: "other" });
    holds.first.open();
    await expect.poll(() => rig.stateOf(second)).toBe("running");
    expect((await rig.run("job", "third", { queue: "limited" })).state).toBe("succeeded");
  });
});

describe("queues", () => {
  const weighted = [
    { name: "critical", weight: 6 },
    { name: "default", weight: 3 },
    { name: "low", weight: 1 },
  ];

  it.each([1, 10, 100])("share %i slots by weight", async (concurrency) => {
    const rig = await openRig();
    await fill(rig, { critical: 300, default: 300, low: 300 });
    const { seen, started, handlers } = meter();
    rig.work(handlers, { concurrency, queues: weighted });
    await started(300);
    const first = seen.order.slice(0, 300);
    for (const { name, weight } of weighted)
      expect(Math.abs(countOf(first, name) - 30 * weight)).toBeLessThanOrEqual(15);
  });

  it("give all the slots to the lightest when the others are empty", async () => {
    const rig = await openRig();
    await fill(rig, { low: 30 });
    const worker = rig.work(meter(() => gate().opened).handlers, { concurrency: 20, queues: weighted });
    await expect.poll(() => worker.running).toBe(20);
  });

  it("save up no share while they are empty", async () => {
    const rig = await openRig();
    const { seen, started, handlers } = meter();
    let pause = { opened: undefined };
    const middleware = [async (_payload, _context, next) => (await pause.opened, next())];
    rig.work(handlers, { concurrency: 1, queues: ["a", "b"], middleware });
    await fill(rig, { a: 200 });
    await started(200);
    pause = gate();
    await fill(rig, { a: 100, b: 100 });
    pause.open();
    await started(300);
    expect(countOf(seen.order.slice(200, 300), "a")).toBeGreaterThan(35);
  });

  it("are emptied one after another in strict order", async () => {
    const rig = await openRig();
    const ids = await fill(rig, { third: 20, first: 20, second: 20 });
    const { seen, handlers } = meter();
    const queues = ["first", "second", "third"];
    rig.work(handlers, { concurrency: 1, queues, order: "strict" });
    await rig.allFinished(ids);
    expect(seen.order).toEqual(queues.flatMap((queue) => Array(20).fill(queue)));
  });

  it("default to those of the handlers, and a catch-all takes the other names of its own", async () => {
    const rig = await openRig();
    const rest = handler(undefined, (_, { name }) => `caught ${name}`, { queue: "misc" });
    const worker = rig.work([handler("known", () => "known"), rest]);
    expect(worker.queues).toEqual(["default", "misc"]);
    expect((await rig.run("other", 1, { queue: "misc" })).value).toBe("caught other");
    expect((await rig.run("known", 1, { queue: "misc" })).value).toBe("known");
    const stray = await rig.add("other");
    await expect.poll(() => rig.engine.getTask(stray)).toMatchObject({ state: "scheduled", attempts: 0 });
  });
});

describe("quick tasks", () => {
  it("cost no timer and no heartbeat, and each finish leaves with the next claim", async () => {
    const rig = await openRig();
    const ids = await rig.addMany("job", 500);
    const calls = [];
    let timers = 0;
    let turn = 0;
    // Time stands still, so that a loaded machine does not make the tasks slow.
    const clock = {
      ...systemClock,
      elapsed: () => 0,
      after: () => (timers++, () => undefined),
      defer: (action) => systemClock.defer(() => (turn++, action())),
    };
    const noted =
      (call) =>
      (...args) => (calls.push({ call, turn }), rig.engine[call](...args));
    const api = detoured(
      rig.engine,
      Object.fromEntries(["claimTasks", "finishTasks", "heartbeat"].map((call) => [call, noted(call)])),
    );
    const worker = rig.work([handler("job", () => undefined)], { concurrency: 50, clock, api });
    await rig.allFinished(ids);
    await expect.poll(() => worker.idle).toBe(true);
    const turnsOf = (name) => calls.filter(({ call }) => call === name).map((each) => each.turn);
    expect([timers, turnsOf("heartbeat")]).toEqual([1, []]);
    expect(turnsOf("finishTasks").length).toBeLessThan(50);
    expect(turnsOf("claimTasks")).toEqual(expect.arrayContaining(turnsOf("finishTasks")));
  });
});
