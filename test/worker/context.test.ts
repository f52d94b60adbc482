import { describe, expect, it } from "vitest";
import { BatonError } from "../../src/model/errors.js";
import { aborted, detoured, gate, handler, json, openRig } from "./rig.js";

describe("the context", () => {
  it("describes the attempt, and never shows the lease", async () => {
    const rig = await openRig();
    rig.work([handler("look", (_, context) => context, { queue: "mail" })]);
    const task = await rig.run("look", 1, { queue: "mail", maxRetries: 7, tags: { team: "a" } });
    expect(task.value).toEqual({
      taskId: task.id,
      name: "look",
      queue: "mail",
      attempt: 1,
      maxRetries: 7,
      tags: { team: "a" },
    });
  });

  it("gives a signal that has fired to a handler that asks late", async () => {
    const rig = await openRig();
    const [ended, seen] = [gate(), gate()];
    const late = async (_, context) => seen.open(await ended.opened.then(() => aborted(context.signal)));
    rig.work([handler("late", late)], { listeners: [{ attemptEnded: ended.open }] });
    await rig.add("late", 1, { timeout: 20, maxRetries: 0 });
    expect(await seen.opened).toBe("timeout");
  });
});

describe("progress", () => {
  it("shows while the task runs, and a burst costs one call", async () => {
    const rig = await openRig();
    const finish = gate();
    let reports = 0;
    const heartbeat = (renewals, options) => {
      reports += renewals.filter(({ progress }) => progress).length;
      return rig.engine.heartbeat(renewals, options);
    };
    const count = (_, { progress }) => {
      for (let done = 1; done <= 5000; done++) progress(done / 10_000, "counting", { done });
      return finish.opened;
    };
    rig.work([handler("count", count)], { api: detoured(rig.engine, { heartbeat }) });
    const id = await rig.add("count");
    await expect.poll(async () => (await rig.engine.getTask(id)).progress?.fraction).toBe(0.5);
    const { progress } = await rig.engine.getTask(id);
    expect([progress.message, json.decode(progress.data), reports]).toEqual(["counting", { done: 5000 }, 1]);
  });

  it("is saved before the outcome, however late it comes", async () => {
    const rig = await openRig();
    rig.work([handler("quick", (_, { progress }) => progress(1, "done"))]);
    expect((await rig.run("quick")).progress).toMatchObject({ fraction: 1, message: "done" });
  });

  it("has its message cut to the limit, in whole characters", async () => {
    const rig = await openRig();
    rig.work([handler("wordy", (_, { progress }) => progress(1, "€".repeat(5000)))]);
    expect((await rig.run("wordy")).progress.message).toBe(`${"€".repeat(681)}...`);
  });

  it.each([
    [[50], /progress.fraction is 50, but must be a number from 0 to 1/],
    [[NaN], /progress.fraction is NaN/],
    [[0.5, { step: 1 }], /progress.message is of type object/],
    [[0.5, "", 1n], /progress.data cannot be written as JSON/],
    [[0.5, "", "x".repeat(20_000)], /progress.data is 20002 bytes/],
  ])("refuses a bad report in the handler that made it (%#)", async (report, message) => {
    const rig = await openRig();
    rig.work([handler("bad", (_, { progress }) => progress(...report))]);
    expect((await rig.run("bad", 1, { maxRetries: 0 })).errors[0].message).toMatch(message);
  });
});

describe("a checkpoint", () => {
  const retry = { backoff: { delay: 1, jitter: 0 } };

  it("reaches the next attempt, even if the handler did not wait for it", async () => {
    const rig = await openRig();
    const resume = (_, { checkpoint, saveCheckpoint }) => {
      if (checkpoint) return checkpoint;
      void saveCheckpoint({ row: 1 });
      void saveCheckpoint({ row: 2 });
      throw new Error("interrupted");
    };
    rig.work([handler("resume", resume)]);
    expect((await rig.run("resume", 1, retry)).value).toEqual({ row: 2 });
  });

  it("resolves only once it is stored, through an outage", async () => {
    const rig = await openRig();
    const events = [];
    const heartbeat = async (renewals, options) => {
      if (!renewals[0].checkpoint) return rig.engine.heartbeat(renewals, options);
      if (events.push("sent") < 3) throw new BatonError("unavailable", "away");
      return rig.engine.heartbeat(renewals, options).finally(() => events.push("stored"));
    };
    const save = (_, { saveCheckpoint }) => saveCheckpoint(1).then(() => void events.push("resolved"));
    rig.work([handler("save", save)], { api: detoured(rig.engine, { heartbeat }) });
    await rig.run("save");
    expect(events).toEqual(["sent", "sent", "sent", "stored", "resolved"]);
  });

  it("is refused, with the reason, once the task is cancelled", async () => {
    const rig = await openRig();
    const refusal = gate();
    const save = async (_, { taskId, saveCheckpoint }) => {
      await rig.engine.cancelTask(taskId);
      await saveCheckpoint(1).catch(refusal.open);
    };
    rig.work([handler("save", save)]);
    await rig.add("save");
    expect(await refusal.opened).toMatchObject({ name: "AbortError", code: "cancelled" });
  });

  it("is refused when it is too large", async () => {
    const rig = await openRig();
    rig.work([handler("save", (_, { saveCheckpoint }) => saveCheckpoint("x".repeat(2 ** 20)))]);
    expect((await rig.run("save", 1, { maxRetries: 0 })).errors[0].message).toMatch(/^checkpoint is 1048578 bytes/);
  });
});

describe("inputs", () => {
  it("come complete and in order when they take several pages, through an outage", async () => {
    const rig = await openRig();
    let calls = 0;
    const listInputs = (lease, token) =>
      ++calls === 1 ? Promise.reject(new BatonError("unavailable", "away")) : rig.engine.listInputs(lease, token);
    const handlers = [
      handler("part", (n) => [n, "x".repeat(700_000)]),
      handler("merge", async (_, { inputs }) => (await inputs()).map(({ result }) => result[0])),
    ];
    rig.work(handlers, { api: detoured(rig.engine, { listInputs }) });
    const order = [...Array(12).keys()];
    const parts = order.map((n) => ({ name: "part", payload: json.encode(n) }));
    const { id } = await rig.engine.addChain({
      steps: [{ tasks: parts }, { tasks: [{ name: "merge", maxRetries: 0 }] }],
    });
    const chain = await rig.engine.getChain(id, { wait: 45_000 });
    expect(json.decode(chain.result)).toEqual(order);
    expect(calls).toBeGreaterThan(1);
  });
});
