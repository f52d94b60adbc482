import { describe, expect, it } from "vitest";
import { z } from "zod";
import { BatonError, catchAll, defineTask, TaskFailedError } from "../../src/index.js";
import { collect, gate, routes } from "../support/batons.js";
import { boom, double, echo, handlers, sum } from "./definitions.js";

describe.each(routes)("a task $route", ({ open }) => {
  it("runs on its definition's queue, and gives its result", async () => {
    const baton = await open();
    baton.work(handlers);
    const task = await baton.add(double, 21);
    expect(await task.result()).toBe(42);
    expect(await task.status()).toMatchObject({ state: "succeeded", queue: "math", payload: 21, result: 42 });
    expect(await baton.tasks.handle(task.id, double).result()).toBe(42);
  });

  it("is stored with every option, laid over its definition's", async () => {
    const baton = await open();
    const tagged = sum.withOptions({ tags: { team: "maths", tier: "free" }, delay: "1m", maxRetries: 9 });
    const runAt = new Date(Date.now() + 3_600_000);
    const deadline = new Date(Date.now() + 7_200_000);
    const options = {
      id: "invoice/7",
      queue: "rapports/été",
      priority: "high",
      runAt,
      deadline,
      concurrency: { key: "acme", limit: 2 },
    } as const;
    const task = await baton.add(tagged.with({ a: 1, b: 2 }, { tags: { tier: "paid" } }), {
      ...options,
      maxRetries: undefined,
      timeout: "90s",
      retention: "2 days",
      failureRetention: "1h30m",
      backoff: { strategy: "linear", delay: "2s", maxDelay: "1m", jitter: 0 },
      unique: { key: "seven", window: "5m" },
    });
    expect(await task.status()).toMatchObject({
      ...options,
      maxRetries: 9,
      tags: { team: "maths", tier: "paid" },
      timeout: 90_000,
      retention: 172_800_000,
      failureRetention: 5_400_000,
      backoff: { strategy: "linear", delay: 2000, maxDelay: 60_000, jitter: 0 },
      unique: { key: "seven", window: 300_000 },
      createdAt: expect.any(Date),
    });
  });

  it("says when it is a duplicate, and stands for the task that was there", async () => {
    const baton = await open();
    const first = await baton.add(double, 1, { unique: true });
    expect(first.duplicate).toBe(false);
    expect(await baton.add(double, 1, { unique: true })).toMatchObject({ id: first.id, duplicate: true });
    expect(await baton.add(double.withOptions({ unique: true }), 1, { unique: false })).toMatchObject({
      duplicate: false,
    });
  });

  it("rejects with the handler's error and stack, and succeeds after a retry by hand", async () => {
    const baton = await open();
    let paper = false;
    const print = defineTask("print", { maxRetries: 0 });
    baton.work([print.handler(() => (paper ? "printed" : Promise.reject(new Error("out of paper"))))]);
    const task = await baton.add(print);

    const error = await task.result().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(TaskFailedError);
    expect(error).toBeInstanceOf(BatonError);
    expect(error).toMatchObject({ id: task.id, state: "failed", reason: { kind: "handler", attempt: 1 } });
    expect(error.message).toMatch(/^task "print" failed .*out of paper/);
    expect(error.cause.stack).toContain("tasks.test.ts");

    paper = true;
    await task.retry();
    expect(await task.result()).toBe("printed");
  });

  it("can be cancelled, then deleted", async () => {
    const baton = await open();
    const task = await baton.add(echo, 1);
    expect(await task.cancel()).toMatchObject({ state: "cancelled" });
    await expect(task.result()).rejects.toMatchObject({ name: "TaskFailedError", code: "cancelled" });
    await task.delete();
    await expect(task.result()).rejects.toMatchObject({ code: "not_found" });
  });

  it("goes on when a caller gives up waiting", async () => {
    const baton = await open();
    const task = await baton.add(echo, 1);
    await expect(task.result({ timeout: "20ms" })).rejects.toMatchObject({ code: "deadline_exceeded" });
    await expect(task.result({ signal: AbortSignal.timeout(20) })).rejects.toMatchObject({ code: "cancelled" });
    await expect(task.result({ signal: AbortSignal.abort("no") })).rejects.toMatchObject({ cause: "no" });
    baton.work(handlers);
    expect(await task.result()).toBe(1);
  });

  it("can be watched to its end", async () => {
    const baton = await open();
    const seen = gate();
    const task = await baton.add("slow");
    const run = catchAll(async (_, { progress }) => {
      progress(0.5, "half", { rows: 3 });
      await seen.opened;
    });
    const states = [];
    for await (const { state, progress } of task.watch()) {
      states.push(state);
      if (state === "queued") baton.work([run]);
      if (state === "running" && progress) {
        expect(progress).toEqual({ fraction: 0.5, message: "half", data: { rows: 3 } });
        seen.open();
      }
    }
    expect([...new Set(states)]).toEqual(["queued", "running", "succeeded"]);
  });

  it("waits for the tasks that it depends on, and gets their results", async () => {
    const baton = await open();
    const [first, second] = await baton.addMany(double, [1, 2]);
    const report = await baton.add("report", undefined, { dependsOn: [second, first.id] });
    baton.work({ report: async (_, { inputs }) => (await inputs()).map(({ result }) => result) });
    baton.work(handlers);
    expect(await report.result()).toEqual([4, 2]);
  });

  it("may depend on an earlier task of the same call", async () => {
    const baton = await open();
    baton.work([...handlers, defineTask("report").handler(async (_, { inputs }) => (await inputs())[0].result)]);
    const report = defineTask("report").with(undefined, { dependsOn: ["first"] });
    const [, last] = await baton.addMany([double.with(2, { id: "first", retention: 0 }), report]);
    expect(await last.result()).toBe(4);
  });

  it("hands its failure to its fallback", async () => {
    const baton = await open();
    baton.work(handlers);
    const task = await baton.add(boom, 1, { onFailure: echo });
    await expect.poll(async () => (await task.status()).fallbackId).toBeDefined();
    const fallback = baton.tasks.handle((await task.status()).fallbackId ?? "");
    await expect
      .poll(() => fallback.result())
      .toMatchObject([{ taskId: task.id, state: "failed", error: { message: expect.stringContaining("paper") } }]);
  });

  it("runs in a batch, or in a thread", async () => {
    const baton = await open();
    const tasks = await baton.addMany(double, [1, -1, 3], { maxRetries: 0 });
    baton.work([
      double.batchHandler((items) => items.map(({ payload }) => (payload < 0 ? new Error("negative") : items.length)), {
        size: 3,
        wait: "1m",
      }),
      sum.threadHandler(new URL("fixtures/sum-in-thread.js", import.meta.url)),
    ]);
    const results = await Promise.all(tasks.map((task) => task.result().catch((error) => error.state)));
    expect(results).toEqual([3, "failed", 3]);
    expect(await (await baton.add(sum, { a: 2, b: 3 })).result()).toBe(5);
  });

  it("is one of any number added at once, in order", async () => {
    const baton = await open();
    const tasks = await baton.addMany(double, new Array(10_050).keys());
    expect(new Set(tasks.map(({ id }) => id)).size).toBe(10_050);
    expect(await tasks[10_049].status()).toMatchObject({ payload: 10_049 });
    expect(await baton.addMany(double, [])).toEqual([]);
    const mixed = await baton.addMany([double.with(1, { id: "one" }), echo.with(2)], { priority: "low" });
    expect(await Promise.all(mixed.map((task) => task.status()))).toMatchObject([
      { id: "one", queue: "math", priority: "low" },
      { name: "echo", queue: "default", priority: "low" },
    ]);
  });

  it("is one of a list that holds more bytes than a server takes in one request", async () => {
    const baton = await open();
    const large = new Array(70).fill("x".repeat(1_000_000));
    await expect(baton.addMany(echo, [...large, "x".repeat(2 ** 20)])).rejects.toMatchObject({
      field: "tasks[70].payload",
    });
    const tasks = await baton.addMany(echo, large);
    expect(await tasks[69].status()).toMatchObject({ state: "queued" });
    expect(await baton.queues.list()).toMatchObject([{ counts: { queued: 70 } }]);
  });

  it("is not added if any of its batch is invalid, however far on", async () => {
    const baton = await open();
    const sound = new Array(10_000).fill("");
    await expect(baton.addMany(echo, [...sound, "x".repeat(2 ** 20)])).rejects.toMatchObject({
      field: "tasks[10000].payload",
    });
    const slowCheck = defineTask("checked", { input: z.number().refine(async (n) => n > 0) });
    await expect(baton.addMany(slowCheck, [1, -1, -2])).rejects.toMatchObject({ code: "invalid_argument" });
    await expect(baton.addMany(slowCheck, [-1, NaN])).rejects.toMatchObject({ code: "invalid_argument" });
    expect(await collect(baton.tasks.list())).toEqual([]);
  });
});
