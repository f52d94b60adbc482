import { describe, expect, it } from "vitest";
import { openRig, threaded } from "./rig.js";

describe("a handler in the pool of threads", () => {
  it("runs from TypeScript or JavaScript, in no more threads than the pool has", async () => {
    const rig = await openRig();
    const double = threaded("double", { module: "test/worker/fixtures/double.js", export: "double" });
    rig.work([threaded("identify"), double], { threads: 2, concurrency: 6 });
    const values = (await rig.allFinished(await rig.addMany("identify", 12))).map(({ value }) => value);
    expect(values).toMatchObject(values.map((_, payload) => ({ payload, name: "identify", attempt: 1 })));
    expect(new Set(values.map(({ threadId }) => threadId)).size).toBe(2);
    expect((await rig.run("double", 21)).value).toBe(42);
  });

  it("gets a thread ready even if its timeout is shorter than a thread's start", async () => {
    const rig = await openRig();
    const slow = threaded("slow", { module: new URL("fixtures/slow-to-load.js", import.meta.url) });
    rig.work([slow, threaded("misbehave", { export: "misbehave" })], { threads: 1 });
    await rig.run("misbehave", "exit", { maxRetries: 0 });
    const task = await rig.run("slow", 1, { timeout: 200, maxRetries: 40, backoff: { delay: 0, jitter: 0 } });
    expect([task.value, task.errors[0].kind]).toEqual(["ready", "timeout"]);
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
