import { readFile } from "node:fs/promises";
import { describe, expect, it } from "vitest";
import { chain, defineTask } from "../../src/index.js";
import { ManualClock } from "../../src/testing/clock.js";
import { testBaton } from "../support/batons.js";
import { double, handlers, total } from "./definitions.js";

const never = () => new Promise(() => {});

describe("the test Baton", () => {
  it("runs a whole chain with no time passing", async () => {
    const baton = await testBaton({ now: new Date("2030-01-01T00:00Z") });
    baton.work(handlers);
    const handle = await baton.add(chain(double, 1).next([double, double]).next(total));
    await baton.runUntilIdle();
    expect(await handle.status()).toMatchObject({ state: "succeeded", finishedAt: new Date("2030-01-01T00:00Z") });
  });

  it("runs each retry at its exact time, with no jitter", async () => {
    const baton = await testBaton({ now: 1e12 });
    const times: number[] = [];
    baton.work({ flaky: () => Promise.reject(new Error(`${times.push(baton.now().getTime() - 1e12)}`)) });
    const task = await baton.add("flaky", undefined, { backoff: { delay: "1m" } });
    await baton.advance(59_999);
    expect(times).toEqual([0]);
    await baton.advance("1h");
    expect(times).toEqual([0, 60_000, 180_000, 420_000]);
    expect(await task.status()).toMatchObject({ state: "failed" });
  });

  it("reaches tomorrow's cron tick", async () => {
    const baton = await testBaton({ now: new Date("2030-06-01T12:00Z") });
    const ticks: unknown[] = [];
    baton.work({ report: (_, { tickAt }) => void ticks.push([tickAt, baton.now()]) });
    await baton.schedule("nightly", "0 3 * * *", "report", { timeZone: "Europe/Berlin" });
    await baton.advance("1d");
    expect(ticks).toEqual([[new Date("2030-06-02T01:00Z"), new Date("2030-06-02T01:00Z")]]);
    expect(baton.now()).toEqual(new Date("2030-06-02T12:00Z"));
  });

  it("answers a caller who has waited for hours", async () => {
    const baton = await testBaton();
    baton.work(handlers);
    const waiting = (await baton.add(double, 2, { delay: "2h" })).result();
    await baton.advance("2h");
    expect(await waiting).toBe(4);
  });

  it("runs a batch that is not full once its wait is over, and a paused queue once it is resumed", async () => {
    const baton = await testBaton({ patience: "5ms" });
    baton.work([double.batchHandler((items) => items.map(() => items.length), { size: 5, wait: "1m" })]);
    await baton.queues.pause("math");
    const [task] = await baton.addMany(double, [1, 2]);
    await baton.advance("10m");
    expect(await task.status()).toMatchObject({ state: "queued" });
    await baton.queues.resume("math");
    await baton.advance("1m");
    expect(await task.status()).toMatchObject({ state: "succeeded", result: 2 });
  });

  it.each([
    ["timeout", { timeout: "10s" }],
    ["deadline", { deadline: new Date("2030-01-01T00:00:10Z") }],
  ])("runs a batch that is not full halfway to the earliest %s of its tasks", async (_, limit) => {
    const baton = await testBaton({ now: new Date("2030-01-01T00:00:00Z"), patience: "10ms" });
    const batches: unknown[][] = [];
    const row = defineTask("row");
    const gather = (items: { payload: unknown }[]) => void batches.push(items.map(({ payload }) => payload));
    baton.work([row.batchHandler(gather, { size: 10, wait: "1m" })]);
    await baton.add(row, "patient");
    await baton.runUntilIdle();
    const hurried = await baton.add(row, "hurried", limit);
    await baton.advance("4s");
    expect(batches).toEqual([]);
    await baton.advance("1s");
    expect(batches).toEqual([["patient", "hurried"]]);
    expect(await hurried.status()).toMatchObject({ state: "succeeded", errors: [] });
  });

  it("holds a rate limit on its own clock", async () => {
    const baton = await testBaton();
    baton.work(handlers);
    await baton.queues.update("math", { rateLimit: { count: 1, period: "10s" } });
    await baton.addMany(double, [1, 2, 3, 4, 5]);
    await baton.advance("25s");
    expect((await baton.queues.list()).find(({ name }) => name === "math")?.counts.succeeded).toBe(3);
  });

  it("waits for a handler that does real I/O", async () => {
    const baton = await testBaton({ patience: "1m" });
    baton.work({ read: async () => (await readFile(new URL(import.meta.url))).length });
    const task = await baton.add("read");
    await baton.runUntilIdle();
    expect(await task.status()).toMatchObject({ state: "succeeded" });
  });

  it("goes on without a handler that hangs, so that it can time out, and still closes", async () => {
    const baton = await testBaton({ patience: "5ms" });
    const hang = defineTask("hang", { timeout: "10m", maxRetries: 0 });
    const worker = baton.work([hang.handler(never)]);
    const task = await baton.add(hang);
    await baton.advance("9m");
    expect(await task.status()).toMatchObject({ state: "running" });
    await baton.advance("1m");
    await expect(task.result()).rejects.toMatchObject({ reason: { kind: "timeout" } });

    await baton.add(hang);
    await baton.runUntilIdle();
    expect(worker.running).toBe(1);
    await baton.close();
    expect(worker.running).toBe(0);
  });
});

describe("the manual clock", () => {
  it("fires timers by time, then by age, and not those that were cancelled or are not due", () => {
    const clock = new ManualClock(1000);
    const fired: string[] = [];
    const set = (name: string, delay: number) => clock.after(delay, () => fired.push(`${name}@${clock.now()}`));
    set("late", 31);
    set("first", 20);
    const cancel = set("cancelled", 20);
    set("second", 20);
    clock.after(10, () => set("nested", 5));
    cancel();
    cancel();
    while (clock.step(1030));
    expect(fired).toEqual(["nested@1015", "first@1020", "second@1020"]);
    expect([clock.now(), clock.elapsed()]).toEqual([1030, 30]);
  });
});
