import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { conversion, handler, json, openRig } from "./rig.js";

const module = new URL("fixtures/in-thread.ts", import.meta.url);
const threaded = (name, entry, rest) =>
  handler(name, undefined, { kind: "thread", entry: { module, ...entry }, ...rest });

/** A handler that spins in a thread, and a view of its count. */
function spinner(millis) {
  const counter = new Int32Array(new SharedArrayBuffer(4));
  const decodePayload = () => ({ counter, millis });
  const count = () => Atomics.load(counter, 0);
  const isStill = async (before = count()) => (await delay(100), count() === before);
  return {
    count,
    isStill,
    spin: threaded("spin", { export: "spin" }, { conversion: { ...conversion, decodePayload } }),
  };
}

describe("a thread handler", () => {
  it("runs from TypeScript or JavaScript, in no more threads than the pool has", async () => {
    const rig = await openRig();
    const double = threaded("double", { module: "test/worker/fixtures/double.js", export: "double" });
    rig.work([threaded("identify"), double], { threads: 2, concurrency: 6 });
    const values = (await rig.allFinished(await rig.addMany("identify", 12))).map(({ value }) => value);
    expect(values).toMatchObject(values.map((_, payload) => ({ payload, name: "identify", attempt: 1 })));
    expect(new Set(values.map(({ threadId }) => threadId)).size).toBe(2);
    expect((await rig.run("double", 21)).value).toBe(42);
  });

  it("keeps its lease while it blocks for three times as long", async () => {
    const rig = await openRig({ lease: 1000 });
    rig.work([spinner(3000).spin]);
    expect(await rig.run("spin")).toMatchObject({ state: "succeeded", attempts: 1, errors: [] });
  });

  it.each(["timeout", "cancel", "close"])("is really stopped by a %s, and the next task gets a thread", async (how) => {
    const rig = await openRig();
    const { spin, count, isStill } = spinner();
    const worker = rig.work([spin, threaded("identify")], { threads: 1 });
    await worker.ready;
    const id = await rig.add("spin", 1, { maxRetries: 0, timeout: how === "timeout" ? 1000 : 60_000 });
    await expect.poll(count).not.toBe(0);
    if (how === "cancel") await rig.engine.cancelTask(id);
    if (how === "close") await worker.close({ grace: 0 }).then(() => rig.work([threaded("identify")]));
    expect((await rig.run("identify")).state).toBe("succeeded");
    await expect.poll(() => isStill()).toBe(true);
  });

  it("gets a thread ready even if its timeout is shorter than a thread's start", async () => {
    const rig = await openRig();
    const slow = threaded("slow", { module: new URL("fixtures/slow-to-load.js", import.meta.url) });
    rig.work([slow, threaded("misbehave", { export: "misbehave" })], { threads: 1 });
    await rig.run("misbehave", "exit", { maxRetries: 0 });
    const task = await rig.run("slow", 1, { timeout: 200, maxRetries: 40, backoff: { delay: 0, jitter: 0 } });
    expect([task.value, task.errors[0].kind]).toEqual(["ready", "timeout"]);
  });

  it("has progress, checkpoints and inputs", async () => {
    const rig = await openRig();
    rig.work([handler("first", () => "input"), threaded("resume", { export: "resume" })]);
    const dependsOn = [await rig.add("first")];
    const id = await rig.add("resume", 1, { dependsOn, maxRetries: 0 });
    const { progress, errors } = await rig.finished(id);
    expect([progress.fraction, json.decode(progress.data)]).toEqual([1, { done: 1000 }]);
    expect(errors[0].stack).toContain("in-thread.ts");
    await rig.engine.retryTask(id);
    expect((await rig.finished(id)).value).toEqual(["halfway", ["input"]]);
  });

  it("fails readably however it misbehaves, and the worker lives", async () => {
    const rig = await openRig();
    rig.work([threaded("misbehave", { export: "misbehave" })], { threads: 1 });
    const failure = async (how, maxRetries) =>
      (await rig.run("misbehave", how, { maxRetries })).errors.map(({ message }) => message);
    expect(await failure("exit", 0)).toEqual(["the handler's thread exited with code 3"]);
    expect(await failure("stray", 0)).toEqual(["the handler's thread crashed: stray"]);
    expect(await failure("permanent", 3)).toEqual(["hopeless"]);
    expect(await failure("function", 3)).toEqual([expect.stringContaining("result cannot leave its thread")]);
  });

  it.each([
    [{ module: "nowhere.js" }, /nowhere\.js cannot be used: Cannot find module/],
    [{ export: "missing" }, /in-thread\.ts cannot be used: its export "missing" is not a function/],
  ])("stops the worker, before it takes a task, if its entry is wrong (%#)", async (entry, message) => {
    const rig = await openRig();
    const id = await rig.add("job");
    const worker = rig.work([threaded("job", entry)]);
    await expect(worker.ready).rejects.toThrow(message);
    await worker.closed;
    expect(await rig.stateOf(id)).toBe("queued");
  });
});
