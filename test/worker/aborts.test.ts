import { setTimeout as delay } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { sharedPairings } from "../support/backends.js";
import { aborted, detoured, gate, handler, never, openRig, recordingLogger } from "./rig.js";

const pairings = sharedPairings.filter(({ name }) => !name.includes("+"));

describe("a task that lasts many leases", () => {
  it("runs once beside a second worker, on every backend", async () => {
    const opening = pairings.map(async (pairing) => {
      const backend = await pairing.start();
      onTestFinished(() => backend.stop());
      const rig = await openRig({ ...backend, lease: 2000 });
      return [rig, await openRig({ ...backend, lease: 2000, namespace: rig.namespace })];
    });
    // Loading a driver blocks this thread, so no lease may be held until all are open.
    const tasks = (await Promise.all(opening)).map((rigs) => {
      let runs = 0;
      for (const rig of rigs) rig.work([handler("long", () => delay(20_000, ++runs))]);
      return rigs[0].run("long");
    });
    expect(await Promise.all(tasks)).toMatchObject(pairings.map(() => ({ value: 1, attempts: 1, errors: [] })));
  });
});

describe.each(pairings)("on $name", (pairing) => {
  let backend;
  beforeAll(async () => void (backend = await pairing.start()));
  afterAll(() => backend.stop());

  it("signals a timed-out attempt before its retry starts, and ignores what it returns", async () => {
    const rig = await openRig(backend);
    const [oldMayReturn, oldReturned] = [gate(), gate()];
    const events = [];
    const slow = async (_, { attempt, signal }) => {
      events.push(`start ${attempt}`);
      if (attempt === 2) return "new";
      events.push(await aborted(signal));
      return oldMayReturn.opened.then(() => "old").finally(oldReturned.open);
    };
    const worker = rig.work([handler("slow", slow)]);
    const task = await rig.run("slow", 1, { timeout: 500, maxRetries: 1, backoff: { delay: 0, jitter: 0 } });
    oldMayReturn.open();
    await oldReturned.opened;
    await worker.close();
    expect(events).toEqual(["start 1", "timeout", "start 2"]);
    expect(await rig.finished(task.id)).toMatchObject({ value: "new", errors: [{ kind: "timeout" }] });
  });

  it("frees the slots of handlers that ignore their signal, and reports them", async () => {
    const rig = await openRig(backend);
    const logger = recordingLogger();
    const worker = rig.work([handler("hang", never), handler("quick", (n) => n)], { concurrency: 2, logger });
    const hung = await rig.addMany("hang", 2, { timeout: 300, maxRetries: 0 });
    await expect.poll(() => worker.running > 0 || logger.lines.length > 1).toBe(true);
    const quick = await rig.allFinished(await rig.addMany("quick", 10));
    expect(quick.map(({ value }) => value)).toEqual([...Array(10).keys()]);
    expect(await rig.allFinished(hung)).toMatchObject(
      Array(2).fill({ state: "failed", errors: [{ kind: "timeout" }] }),
    );
    const reported = () => logger.lines.filter(({ message }) => message.startsWith("handler abandoned"));
    await expect
      .poll(() =>
        reported()
          .map(({ taskId }) => taskId)
          .toSorted(),
      )
      .toEqual(hung.toSorted());
  });

  it("tells a handler of a cancel from another engine without waiting for a renewal, and never retries", async () => {
    const rig = await openRig({ ...backend, lease: 3_600_000 });
    const other = await openRig({ ...backend, namespace: rig.namespace });
    const reasons = [];
    const watched = new Set();
    const heartbeat = (renewals, options) => {
      for (const { lease } of renewals) watched.add(lease);
      return rig.engine.heartbeat(renewals, options);
    };
    const long = async (_, { signal }) => {
      reasons.push(await aborted(signal));
      throw signal.reason;
    };
    const worker = rig.work([handler("long", long)], { api: detoured(rig.engine, { heartbeat }) });
    await rig.add("long");
    await expect.poll(() => watched.size).toBe(1);
    const id = await rig.add("long", 1, { maxRetries: 5, backoff: { delay: 0, jitter: 0 } });
    await expect.poll(() => watched.size).toBe(2);
    await other.engine.cancelTask(id);
    await expect.poll(() => reasons).toEqual(["cancelled"]);
    await worker.close({ grace: 0 });
    expect(await rig.engine.getTask(id)).toMatchObject({ state: "cancelled", attempts: 1 });
  });
});

describe("an aborted handler", () => {
  it("keeps its slot while it cleans up, and is not reported", async () => {
    const rig = await openRig();
    const events = [];
    const tidy = (_, { signal }) =>
      aborted(signal)
        .then(() => delay(50))
        .then(() => void events.push("cleaned up"));
    const handlers = [handler("tidy", tidy), handler("next", () => void events.push("next"))];
    await rig.add("tidy", 1, { timeout: 50, maxRetries: 0 });
    rig.work(handlers, { concurrency: 1, listeners: [{ handlerAbandoned: () => events.push("abandoned") }] });
    await rig.run("next");
    expect(events).toEqual(["cleaned up", "next"]);
  });
});

describe("a handler that blocks the event loop past its lease", () => {
  it("costs its neighbours no attempt, and every task still succeeds", async () => {
    const rig = await openRig({ lease: 500 });
    const allStarted = gate();
    let blocked = false;
    const block = async () => {
      await allStarted.opened;
      if (!blocked) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
      blocked = true;
    };
    const reasons = [];
    const wait = async (_, { signal }) => void (blocked || reasons.push(await aborted(signal)));
    const worker = rig.work([handler("block", block), handler("wait", wait)], { concurrency: 5 });
    const ids = [await rig.add("block", 1, { maxRetries: 0 }), ...(await rig.addMany("wait", 4, { maxRetries: 0 }))];
    await expect.poll(() => worker.running).toBe(5);
    allStarted.open();
    expect(await rig.allFinished(ids)).toMatchObject(Array(5).fill({ state: "succeeded", attempts: 1 }));
    expect(reasons).toEqual(Array(4).fill("lease_lost"));
  });
});
