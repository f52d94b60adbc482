import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { conversion, handler, json, openRig, threaded } from "./rig.js";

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
});
