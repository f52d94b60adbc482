import { describe, expect, it } from "vitest";
import { chain } from "../../src/index.js";
import { collect, routes } from "../support/batons.js";
import { boom, double, echo, handlers, sum } from "./definitions.js";

describe.each(routes)("schedules $route", ({ open }) => {
  it("are put, read, paused, run by hand and deleted", async () => {
    const baton = await open();
    baton.work(handlers);
    const pipeline = chain(sum, { a: 5, b: 4 }).next(double);
    const options = { timeZone: "Europe/Berlin", catchUp: "none", skipOverlap: true } as const;
    const nightly = await baton.schedule("nightly", "0 3 29 2 *", pipeline, options);
    expect(nightly).toMatchObject({
      ...options,
      target: { chain: [["sum"], ["double"]] },
      nextRunAt: expect.any(Date),
    });
    await baton.schedule("leap", "0 0 29 2 *", double.with(2));
    expect(await baton.schedules.list()).toMatchObject([{ name: "leap", target: { task: "double" } }, nightly]);

    expect(await baton.schedules.pause("nightly")).toMatchObject({ paused: true, nextRunAt: undefined });
    expect(await baton.schedules.resume("nightly")).toMatchObject({ paused: false, nextRunAt: nightly.nextRunAt });
    expect(await baton.chains.handle(await baton.schedules.trigger("nightly"), pipeline).result()).toBe(18);
    expect(await baton.schedules.trigger("leap", { id: "by hand" })).toBe("by hand");
    expect(await baton.tasks.handle("by hand").result()).toBe(4);

    await baton.schedules.delete("nightly");
    await expect(baton.schedules.get("nightly")).rejects.toMatchObject({ code: "not_found" });
  });

  it("are previewed as Dates", async () => {
    const baton = await open();
    const after = new Date("2030-01-01T00:00Z");
    expect(await baton.schedules.preview("0 9 * * *", { timeZone: "Asia/Tokyo", after, count: 2 })).toEqual({
      times: [new Date("2030-01-02T00:00Z"), new Date("2030-01-03T00:00Z")],
      description: expect.stringContaining("09:00"),
    });
  });
});

describe.each(routes)("queues $route", ({ open }) => {
  it("take limits with durations, and null lifts them", async () => {
    const { queues } = await open();
    const limits = { maxRunning: 2, rateLimit: { count: 5, period: "1m" }, autoPause: { failures: 3, rest: "10s" } };
    await queues.update("mail", limits);
    expect((await queues.pause("mail")).settings).toEqual({
      paused: true,
      maxRunning: 2,
      rateLimit: { count: 5, period: 60_000 },
      autoPause: { failures: 3, rest: 10_000 },
    });
    await queues.update("mail", { maxRunning: null, rateLimit: null, autoPause: null });
    expect((await queues.resume("mail")).settings).toEqual({ paused: false });
  });

  it("are listed across pages, purged and deleted", async () => {
    const baton = await open();
    await baton.addMany(double, [1, 2, 3, 4, 5], { tags: { tenant: "acme" } });
    await baton.add(double, 6, { delay: "1h" });
    expect(await collect(baton.tasks.list({ queue: "math", tags: { tenant: "acme" }, pageSize: 2 }))).toHaveLength(5);
    expect(await baton.queues.list()).toMatchObject([{ name: "math", counts: { queued: 5, scheduled: 1 } }]);
    expect(await baton.queues.purge("math", ["queued"])).toBe(5);
    await baton.queues.delete("math");
    expect(await collect(baton.tasks.list())).toEqual([]);
  });

  it("stream their outcomes until the Baton closes", async () => {
    const baton = await open();
    const worker = baton.work(handlers);
    const feed = await baton.queues.watch("default");
    const [good, bad] = await baton.addMany([echo.with(1), boom.with(1)]);
    const seen: Record<string, string> = {};
    const reading = (async () => {
      for await (const { taskId, state } of feed) seen[taskId] = state;
    })();
    await expect.poll(() => seen).toEqual({ [good.id]: "succeeded", [bad.id]: "failed" });
    await expect.poll(() => baton.workers.list()).toMatchObject([{ id: worker.id, seenAt: expect.any(Date) }]);
    await baton.close();
    await reading;
  });
});
