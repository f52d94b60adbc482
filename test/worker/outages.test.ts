import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { BatonError } from "../../src/model/errors.js";
import { backends } from "../support/backends.js";
import { startProxy } from "../support/proxy.js";
import { aborted, detoured, gate, handler, never, openRig, recordingLogger } from "./rig.js";

const away = () => Promise.reject(new BatonError("unavailable", "away"));

/** One engine that reaches a server directly, and one that reaches it through a proxy. */
async function split(backend, lease) {
  const server = await backend.start();
  const proxy = await startProxy(server);
  onTestFinished(() => proxy.stop().then(() => server.stop()));
  const direct = await openRig({ broker: server.url, lease });
  return { proxy, direct, behind: await openRig({ broker: proxy.url, lease, namespace: direct.namespace }) };
}

describe.each(backends.filter(({ name }) => name === "redis" || name === "nats"))("cut off from $name", (backend) => {
  it("stops a handler before its task starts elsewhere, and works again afterwards", async () => {
    const { proxy, direct, behind } = await split(backend, 2000);
    const events = [];
    const first = (_, { signal }) => aborted(signal).then((code) => void events.push(code));
    const worker = behind.work([handler("long", first), handler("after", () => "back", { queue: "own" })]);
    const id = await direct.add("long");
    await expect.poll(() => worker.running).toBe(1);
    proxy.stall();
    direct.work([handler("long", () => events.push("second run"))]);
    expect(await direct.finished(id)).toMatchObject({ state: "succeeded", attempts: 1 });
    expect(events).toEqual(["lease_lost", "second run"]);
    proxy.heal();
    expect((await direct.run("after", 1, { queue: "own" })).value).toBe("back");
  });

  it("closes when the server was never there", async () => {
    const server = await backend.start();
    await server.stop();
    const rig = await openRig({ broker: server.url });
    const logger = recordingLogger();
    const worker = rig.work([handler("job", never)], { logger });
    await worker.ready;
    await expect.poll(() => worker.idle || logger.lines.length > 1).toBe(true);
    await worker.close({ grace: "1h" });
    expect(logger.lines.at(-1).message).toBe("worker stopped");
  });

  it.each(["cut", "stall"])("closes, twice, when the connection goes (%s) during the grace period", async (fault) => {
    const { proxy, direct, behind } = await split(backend, 600_000);
    const finish = gate();
    const logger = recordingLogger();
    const worker = behind.work([handler("hang", never), handler("end", () => finish.opened)], { grace: 200, logger });
    await Promise.all([direct.add("hang"), direct.add("end")]);
    await expect.poll(() => worker.running).toBe(2);
    const closing = worker.close();
    proxy[fault]();
    finish.open();
    await Promise.all([closing, worker.close()]);
    expect(logger.lines.slice(-2)).toMatchObject([{ level: "warn", count: 2 }, { message: "worker stopped" }]);
  });
});

describe("while calls fail", () => {
  it("backs off, logs the outage once, and logs its end", async () => {
    const rig = await openRig();
    const logger = recordingLogger();
    const sentAt = [];
    const claimTasks = (request) => (sentAt.push(performance.now()) <= 5 ? away() : rig.engine.claimTasks(request));
    rig.work([handler("job", () => "done")], { logger, api: detoured(rig.engine, { claimTasks }) });
    expect((await rig.run("job")).value).toBe("done");
    expect(sentAt[5] - sentAt[4]).toBeGreaterThan(350);
    expect(logger.lines.slice(1)).toMatchObject([
      { level: "warn", problem: "away" },
      { message: "worker's calls succeed again" },
    ]);
  });

  it("keeps a task through an outage of nearly half a lease", async () => {
    const rig = await openRig({ lease: 4000 });
    const over = gate();
    let beats = 0;
    let down = false;
    // The outage begins at the worst moment: it takes the answer to a renewal that has waited its whole round.
    const heartbeat = async (renewals, options) => {
      if (down) return away();
      const revoked = await rig.engine.heartbeat(renewals, options);
      if (++beats === 5) over.open();
      if (beats !== 2) return revoked;
      down = true;
      void delay(1800).then(() => (down = false));
      return away();
    };
    rig.work([handler("long", () => over.opened)], { api: detoured(rig.engine, { heartbeat }) });
    expect(await rig.run("long")).toMatchObject({ state: "succeeded", errors: [] });
  });

  it("renews a lease whose heartbeat never answers", async () => {
    const rig = await openRig({ lease: 1500 });
    let beats = 0;
    const heartbeat = (renewals, options) => (++beats === 1 ? never() : rig.engine.heartbeat(renewals, options));
    rig.work([handler("long", () => delay(2000))], { api: detoured(rig.engine, { heartbeat }) });
    expect(await rig.run("long")).toMatchObject({ state: "succeeded", errors: [] });
  });

  it("repeats an outcome until it is answered, without running the task again", async () => {
    const rig = await openRig();
    const logger = recordingLogger();
    let [runs, finishes] = [0, 0];
    const faults = [away, (outcomes) => rig.engine.finishTasks(outcomes).then(away)];
    const finishTasks = (outcomes) => faults[finishes++]?.(outcomes) ?? rig.engine.finishTasks(outcomes);
    const worker = rig.work([handler("job", () => ++runs)], { logger, api: detoured(rig.engine, { finishTasks }) });
    expect((await rig.run("job")).value).toBe(1);
    await worker.close();
    expect([runs, finishes]).toEqual([1, 3]);
    expect(logger.lines.filter(({ count }) => count)).toEqual([]);
  });

  it("gives up on an outcome once its lease is surely over", async () => {
    const rig = await openRig({ lease: 400 });
    let dropped = 0;
    const finishTasks = (outcomes) => (dropped ? rig.engine.finishTasks(outcomes) : away());
    const listeners = [{ outcomesDropped: (count) => (dropped += count) }];
    rig.work([handler("job", () => "done")], { listeners, api: detoured(rig.engine, { finishTasks }) });
    const task = await rig.run("job");
    expect([task.value, task.errors[0].kind]).toEqual(["done", "worker_lost"]);
    expect(dropped).toBeGreaterThan(0);
  });

  it("saves the other outcomes of a call that is refused because of one", async () => {
    const rig = await openRig();
    const finishTasks = (outcomes) =>
      outcomes.some(({ kind }) => kind === "failure")
        ? Promise.reject(new BatonError("invalid_argument", "refused"))
        : rig.engine.finishTasks(outcomes);
    const [, ...ids] = await rig.addMany("job", 5);
    rig.work([handler("job", (n) => n || Promise.reject(new Error("no")))], {
      api: detoured(rig.engine, { finishTasks }),
    });
    expect(await rig.allFinished(ids)).toMatchObject(Array(4).fill({ state: "succeeded", errors: [] }));
  });
});
