import { describe, expect, it } from "vitest";
import { defineTask, type TaskCallbacks } from "../../src/index.js";
import { gate, recordingLogger, routes } from "../support/batons.js";
import { boom, double, echo, handlers } from "./definitions.js";

function recorder() {
  const calls: unknown[][] = [];
  const on: TaskCallbacks = {
    progress: ({ fraction }) => calls.push(["progress", fraction]),
    retry: ({ attempt }) => calls.push(["retry", attempt]),
    success: (result) => calls.push(["success", result]),
    failure: ({ code }) => calls.push(["failure", code]),
    cancel: ({ code }) => calls.push(["cancel", code]),
  };
  return { calls, on };
}

describe.each(routes)("callbacks $route", ({ open }) => {
  it("report each retry, then progress, then the result", async () => {
    const baton = await open();
    const { calls, on } = recorder();
    const reported = gate();
    const shaky = defineTask("shaky", { backoff: { delay: 0 } });
    baton.work([
      shaky.handler(async (_, { attempt, progress }) => {
        if (attempt < 3) throw new Error("again");
        progress(0.5);
        await reported.opened;
        return "done";
      }),
    ]);
    await baton.add(shaky, undefined, { on });
    await expect.poll(() => calls).toContainEqual(["progress", 0.5]);
    reported.open();
    await expect.poll(() => calls.at(-1)).toEqual(["success", "done"]);
    expect(calls.join(" ")).toBe("retry,1 retry,2 progress,0.5 success,done");
  });

  it("tell a failure from a cancel, and do not call the last attempt a retry", async () => {
    const baton = await open();
    const [failed, cancelled] = [recorder(), recorder()];
    baton.work(handlers);
    await baton.add(boom, 1, { on: failed.on, maxRetries: 1, backoff: { delay: 0 }, failureRetention: 0 });
    await (await baton.add(echo, 1, { on: cancelled.on, delay: "1h" })).cancel();
    await expect.poll(() => failed.calls.join(" ")).toBe("retry,1 failure,failed_precondition");
    await expect.poll(() => cancelled.calls.join(" ")).toBe("cancel,cancelled");
  });

  it("never miss the end of a quick task that is not kept, and neither does its handle", async () => {
    const baton = await open();
    baton.work(handlers, { concurrency: 50 });
    const numbers = Array.from({ length: 100 }, (_, n) => n);
    const results: number[] = [];
    const success = (result: number) => results.push(result);
    const tasks = [
      ...(await baton.addMany(double, numbers.slice(0, 50), { retention: 0, on: { success } })),
      ...(await baton.addMany(double, numbers.slice(50), { retention: 0, on: { success, progress() {} } })),
    ];
    const doubled = numbers.map((n) => n * 2);
    await expect.poll(() => results.toSorted((a, b) => a - b)).toEqual(doubled);
    expect(await Promise.all(tasks.map((task) => task.result()))).toEqual(doubled);
  });

  it("are called for a task that finishes while its Baton closes, and not for one that does not", async () => {
    const baton = await open();
    const [finishing, waiting] = [recorder(), recorder()];
    const [started, draining] = [gate(), gate()];
    baton.work({ last: () => (started.open(), draining.opened.then(() => "saved")) }, { onDrain: draining.open });
    await baton.add("last", undefined, { on: finishing.on });
    await baton.add("last", undefined, { on: waiting.on, delay: "1h" });
    await started.opened;
    await baton.close();
    expect([finishing.calls, waiting.calls]).toEqual([[["success", "saved"]], []]);
  });

  it("have what they throw logged", async () => {
    const logger = recordingLogger();
    const baton = await open({ logger });
    baton.work(handlers);
    const { calls, on } = recorder();
    const task = await baton.add(echo, 1, { on: { ...on, success: () => Promise.reject(new Error("my bug")) } });
    await expect
      .poll(() => logger.lines.filter(({ level }) => level === "error"))
      .toMatchObject([{ fields: { taskId: task.id, error: "my bug" } }]);
    expect(calls).toEqual([]);
  });
});
