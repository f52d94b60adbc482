import { describe, expect, it } from "vitest";
import { PermanentError } from "../../src/worker/errors.js";
import { handler, openRig } from "./rig.js";

const batched = (run, batch) => handler("row", run, { kind: "batch", batch });
const payloads = (items) => items.map(({ payload }) => payload);

describe("a batch handler", () => {
  it("gets full batches at once, even beyond the usual concurrency, and the rest when the worker drains", async () => {
    const rig = await openRig();
    const sizes = [];
    const ids = await rig.addMany("row", 55);
    const worker = rig.work([batched((items) => void sizes.push(items.length), { size: 25, wait: "1h" })]);
    await expect.poll(() => [sizes.length, worker.running, worker.idle]).toEqual([2, 5, true]);
    await worker.close();
    expect(sizes).toEqual([25, 25, 5]);
    expect(await Promise.all(ids.map(rig.stateOf))).toEqual(Array(55).fill("succeeded"));
  });

  it.each([0, 30])("gets what there is after %i ms, with an outcome for each task", async (wait) => {
    const rig = await openRig();
    const ids = await rig.addMany("row", 3);
    const insert = (items) => payloads(items).map((n) => (n === 1 ? new PermanentError("bad row") : n * 10));
    rig.work([batched(insert, { size: 100, wait })]);
    expect(await rig.allFinished(ids)).toMatchObject([
      { value: 0 },
      { errors: [{ message: "bad row" }] },
      { value: 20 },
    ]);
  });

  it.each([
    ["throws", () => Promise.reject(new Error("no database")), "no database"],
    ["returns too few entries", () => [1], expect.stringContaining("returned 1 entries for 2 tasks")],
  ])("fails every task when it %s", async (_, run, message) => {
    const rig = await openRig();
    rig.work([batched(run, { size: 2, wait: "1h" })]);
    const tasks = await rig.allFinished(await rig.addMany("row", 2, { maxRetries: 0 }));
    expect(tasks).toMatchObject(Array(2).fill({ state: "failed", errors: [{ message }] }));
  });

  it("does not get a task that was cancelled while its batch was filling", async () => {
    const rig = await openRig();
    const batches = [];
    const worker = rig.work([batched((items) => void batches.push(payloads(items)), { size: 2, wait: "1h" })]);
    const id = await rig.add("row", "cancelled");
    await expect.poll(() => worker.running).toBe(1);
    await rig.engine.cancelTask(id);
    await expect.poll(() => worker.running).toBe(0);
    await rig.allFinished(await rig.addMany("row", 2));
    expect(batches).toEqual([[0, 1]]);
  });
});
