import { describe, expect, it } from "vitest";
import { nextSlots } from "../../src/worker/auto-concurrency.js";
import { gate, handler, openRig } from "./rig.js";

describe("automatic concurrency", () => {
  const busy = { slots: 100, usual: 10, peak: 100, lag: 0, congested: false };

  it.each([
    ["grows while every slot is used", {}, 125],
    ["grows from one", { slots: 1, peak: 1 }, 2],
    ["stops at a thousand", { slots: 990, peak: 990 }, 1000],
    ["holds while the event loop lags a little", { lag: 30 }, 100],
    ["holds while tasks wait for a thread", { congested: true }, 100],
    ["halves when the event loop lags", { lag: 80 }, 50],
    ["keeps one slot", { slots: 1, lag: 5000 }, 1],
    ["follows a falling load", { peak: 20 }, 40],
    ["climbs back to the usual when idle", { slots: 3, peak: 0 }, 4],
  ])("%s", (_, load, slots) => {
    expect(nextSlots({ ...busy, ...load })).toBe(slots);
  });

  it("takes on a backlog of waiting tasks, and shrinks when it has gone", async () => {
    const rig = await openRig();
    const finish = gate();
    await rig.addMany("wait", 40);
    const worker = rig.work([handler("wait", () => finish.opened)], { concurrency: "auto" });
    await expect.poll(() => worker.running).toBe(40);
    finish.open();
    await expect.poll(() => worker.concurrency).toBe(10);
  });

  it("backs off from handlers that block the event loop", async () => {
    const rig = await openRig();
    await rig.addMany("block", 200);
    const block = () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 170);
    const worker = rig.work([handler("block", block)], { concurrency: "auto" });
    await expect.poll(() => worker.concurrency).toBeLessThan(3);
  });
});
