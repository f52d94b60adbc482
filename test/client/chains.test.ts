import { describe, expect, it } from "vitest";
import { chain, defineTask, type FailedOutcome, TaskFailedError } from "../../src/index.js";
import { collect, memoryBaton, routes } from "../support/batons.js";
import { boom, double, echo, handlers, sum, total } from "./definitions.js";

describe.each(routes)("a chain $route", ({ open }) => {
  const working = async () => {
    const baton = await open();
    baton.work(handlers);
    return baton;
  };

  it("passes each result on, and can be the start of several others", async () => {
    const baton = await working();
    const start = chain(sum, { a: 5, b: 4 }).next(double);
    const [long, short] = [await baton.add(start.next(double, { queue: "default" })), await baton.add(start)];
    expect([await long.result(), await short.result()]).toEqual([36, 18]);
    expect((await long.status()).steps.map(({ tasks }) => tasks[0].queue)).toEqual(["default", "math", "default"]);
  });

  it.each([0, 1, 2])("gives a list to the task after a step of %i, and to the caller", async (size) => {
    const baton = await working();
    const numbers = [1, 2].slice(0, size);
    const step = chain(numbers.map((n) => double.with(n)));
    const doubled = numbers.map((n) => n * 2);
    const gathered = await baton.add(step.next(echo));
    expect(await gathered.result()).toEqual(doubled);
    expect(await (await baton.add(step)).result()).toEqual(doubled);
  });

  it("fans a result out and in again", async () => {
    const baton = await working();
    const pipeline = chain(double, 1)
      .next([double, double, sum.with({ a: 10, b: 10 })])
      .next([total, echo]);
    const handle = await baton.add(pipeline);
    expect(await handle.result()).toEqual([28, [4, 4, 20]]);
    expect(await baton.chains.handle(handle.id).result()).toEqual([28, [4, 4, 20]]);
  });

  it("gives a call its own payload, even if that is none", async () => {
    const baton = await working();
    expect(await (await baton.add(chain(double, 1).next([echo.with(), echo.with(7)]))).result()).toEqual([
      undefined,
      7,
    ]);
    expect(await (await baton.add(chain(echo).next(echo))).result()).toBeUndefined();
  });

  it("passes on every outcome of a step that may fail", async () => {
    const baton = await working();
    const risky = chain(double, 1).next([double, boom], { continueOnFailure: true });
    const outcomes = [
      { state: "succeeded", result: 4 },
      { state: "failed", error: { kind: "handler" } },
    ];
    expect(await (await baton.add(risky.next(echo))).result()).toMatchObject(outcomes);
    expect(await (await baton.add(risky)).result()).toMatchObject(outcomes);
  });

  it("ends at a failure, tells its fallback, and resumes from there", async () => {
    const baton = await working();
    const flaky = defineTask<number, number>("flaky", { queue: "flaky", maxRetries: 0 });
    const alert = defineTask<FailedOutcome[]>("alert", { queue: "flaky" });
    const alerts: FailedOutcome[][] = [];
    baton.work([
      flaky.handler((n) => (alerts.length > 0 ? n : Promise.reject(new Error("not yet")))),
      alert.handler((failures) => alerts.push(failures)),
    ]);
    const handle = await baton.add(chain(double, 1).onFailure(alert).next(flaky).next(double));

    await expect(handle.result()).rejects.toThrow(TaskFailedError);
    await expect(handle.result()).rejects.toThrow("not yet");
    const { steps } = await handle.status();
    await expect.poll(() => alerts).toMatchObject([[{ taskId: steps[1].tasks[0].id, state: "failed" }]]);

    await handle.retry();
    expect(await handle.result()).toBe(4);
  });

  it("is added once under its id, listed, and cancelled", async () => {
    const baton = await open();
    const handle = await baton.add(chain(double, 1).next(double), { id: "order/1" });
    expect(await baton.add(chain(double, 1), { id: "order/1" })).toMatchObject({ id: "order/1", duplicate: true });
    expect(await collect(baton.chains.list({ state: "running" }))).toMatchObject([{ id: "order/1" }]);
    await handle.cancel();
    await expect(handle.result()).rejects.toMatchObject({ state: "cancelled", code: "cancelled" });
  });

  it("gives its result with no retention at all, if it is watched", async () => {
    const baton = await working();
    const step = [1, 2].map((n) => double.with(n, { retention: 0 }));
    const handle = await baton.add(chain(step), { retention: 0, watch: true });
    expect(await handle.result()).toEqual([2, 4]);
    await expect.poll(() => handle.status().catch(({ code }) => code)).toBe("not_found");
    expect(await handle.result()).toEqual([2, 4]);
  });
});

describe("a large chain", () => {
  it("runs 1,000 steps in order", async () => {
    const baton = await memoryBaton();
    const increment = defineTask<number, number>("increment");
    baton.work([increment.handler((n) => n + 1)]);
    let pipeline = chain(increment, 0);
    for (let step = 1; step < 1000; step++) pipeline = pipeline.next(increment);
    expect(await (await baton.add(pipeline)).result()).toBe(1000);
  });

  it("gathers a step of 10,000 in order", async () => {
    const baton = await memoryBaton();
    baton.work(handlers, { concurrency: 500 });
    const numbers = Array.from({ length: 10_000 }, (_, n) => n);
    const handle = await baton.add(chain(numbers.map((n) => echo.with(n))).next(echo));
    expect(await handle.result()).toEqual(numbers);
  });
});
