import { describe, expect, it } from "vitest";
import { BatonError } from "../../src/model/errors.js";
import { systemClock } from "../../src/ports/clock.js";
import { aborted, detoured, gate, handler, never, openRig, recordingLogger } from "./rig.js";

/** The system's clock, running a hundred times as fast, with a count of the timers that are set. */
function hurriedClock() {
  const timers = new Set();
  return {
    ...systemClock,
    timers,
    elapsed: () => systemClock.elapsed() * 100,
    after(delay, callback) {
      const cancel = systemClock.after(delay / 100, () => (timers.delete(cancel), callback()));
      timers.add(cancel);
      return () => (timers.delete(cancel), cancel());
    },
  };
}

describe("closing a worker", () => {
  it("saves the outcomes of running tasks, starts no other, and leaves the list of workers", async () => {
    const rig = await openRig();
    const finish = gate();
    const ids = await rig.addMany("job", 25);
    const worker = rig.work([handler("job", () => finish.opened.then(() => rig.add("follow-up")))], { concurrency: 5 });
    await expect.poll(() => worker.running).toBe(5);
    await expect.poll(() => rig.engine.listWorkers()).toMatchObject([{ id: worker.id }]);
    const closing = worker.close();
    finish.open();
    await closing;
    const states = await Promise.all(ids.map(rig.stateOf));
    expect(states.toSorted()).toEqual([...Array(20).fill("queued"), ...Array(5).fill("succeeded")]);
    expect((await rig.engine.listTasks({ name: "follow-up" })).items).toHaveLength(5);
    expect(await rig.engine.listWorkers()).toEqual([]);
  });

  it("hands over what outlasts the grace period, with its last checkpoint and without using an attempt", async () => {
    const rig = await openRig({ lease: 3_600_000 });
    const id = await rig.add("long", 1, { maxRetries: 0 });
    const long = async (_, { signal, checkpoint = [], saveCheckpoint }) => {
      if (checkpoint.length === 3) return checkpoint;
      await saveCheckpoint([...checkpoint, await aborted(signal)]);
      return "cut short";
    };
    for (let round = 0; round < 3; round++) {
      const worker = rig.work([handler("long", long)], { grace: 20 });
      await expect.poll(() => worker.running).toBe(1);
      await worker.close();
    }
    rig.work([handler("long", long)]);
    expect(await rig.finished(id)).toMatchObject({ value: Array(3).fill("shutdown"), attempts: 1, errors: [] });
  });

  it("hands back, unstarted, what a claim brings after the close began", async () => {
    const rig = await openRig();
    const [claimed, deliver] = [gate(), gate()];
    const claimTasks = (request) => rig.engine.claimTasks(request).finally(() => (claimed.open(), deliver.opened));
    let runs = 0;
    const id = await rig.add("job");
    const worker = rig.work([handler("job", () => runs++)], { api: detoured(rig.engine, { claimTasks }) });
    await claimed.opened;
    const closing = worker.close();
    setImmediate(deliver.open);
    await closing;
    expect([runs, await rig.stateOf(id)]).toEqual([0, "queued"]);
  });

  it("can be hurried by a second call", async () => {
    const rig = await openRig();
    const id = await rig.add("hang");
    const worker = rig.work([handler("hang", never)], { grace: "1h" });
    await expect.poll(() => worker.running).toBe(1);
    await Promise.all([worker.close(), worker.close({ grace: 0 }), worker.closed]);
    expect(await rig.stateOf(id)).toBe("queued");
  });

  it.each([
    ["hang", never],
    ["fail", () => Promise.reject(new BatonError("unavailable", "away"))],
  ])("returns, and leaves no timer, when a handler and a hook hang and all calls %s", async (_, fault) => {
    const rig = await openRig({ lease: 3_600_000 });
    const clock = hurriedClock();
    let down = false;
    const api = new Proxy(
      {},
      {
        get:
          (_, call) =>
          (...args) =>
            down ? fault() : rig.engine[call](...args),
      },
    );
    const hang = (_, { signal, progress }) =>
      aborted(signal)
        .then(() => progress(0.5))
        .then(never);
    await rig.add("hang");
    const worker = rig.work([handler("hang", hang)], { api, clock, concurrency: "auto", onDrain: never, grace: "2s" });
    await expect.poll(() => worker.running).toBe(1);
    down = true;
    await worker.close();
    expect(clock.timers.size).toBe(0);
  });
});

describe("hooks", () => {
  it("hold back the first claim, and run during the drain", async () => {
    const rig = await openRig();
    const [started, drained] = [gate(), gate()];
    const events = [];
    const id = await rig.add("job");
    const worker = rig.work([handler("job", () => (events.push("job"), drained.opened))], {
      onStart: () => started.opened.then(() => events.push("start")),
      onDrain: () => drained.open(events.push("drain")),
    });
    await rig.add("other", 1, { queue: "elsewhere" });
    expect([worker.idle, await rig.stateOf(id)]).toEqual([false, "queued"]);
    started.open();
    await expect.poll(() => worker.running).toBe(1);
    await worker.close();
    expect([events, await rig.stateOf(id)]).toEqual([["start", "job", "drain"], "succeeded"]);
  });

  it("stop the worker when the one before the start fails", async () => {
    const rig = await openRig();
    const logger = recordingLogger();
    const id = await rig.add("job");
    const worker = rig.work([handler("job", () => 1)], {
      logger,
      onStart: () => Promise.reject(new Error("no database")),
    });
    await worker.closed;
    await expect(worker.ready).rejects.toThrow("no database");
    expect(logger.lines[0]).toMatchObject({ level: "error", error: "no database" });
    expect(await rig.stateOf(id)).toBe("queued");
  });

  it("do not keep the worker from closing when the one for the drain fails", async () => {
    const rig = await openRig();
    const logger = recordingLogger();
    await rig.work([handler("job", () => 1)], { logger, onDrain: () => Promise.reject(new Error("oops")) }).close();
    expect(logger.lines.slice(-2)).toMatchObject([{ level: "error", error: "oops" }, { message: "worker stopped" }]);
  });
});
