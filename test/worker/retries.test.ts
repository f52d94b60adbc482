import { describe, expect, it } from "vitest";
import { PermanentError, RetryAfterError, Snooze } from "../../src/worker/errors.js";
import { handler, never, openRig, recordingLogger, thrower } from "./rig.js";

const HOUR = 3_600_000;

describe("retries", () => {
  const slow = { backoff: { strategy: "fixed", delay: HOUR, jitter: 0 } };
  const failsOnce = (error) => (_, context) => (context.attempt === 1 ? Promise.reject(error) : "done");

  it("end at a permanent error", async () => {
    const rig = await openRig();
    rig.work([handler("charge", thrower(new PermanentError("no such card")))]);
    const task = await rig.run("charge", 1, { maxRetries: 5 });
    expect(task).toMatchObject({ state: "failed", attempts: 1, errors: [{ message: "no such card" }] });
  });

  it("wait as long as the handler says, rather than as the backoff does", async () => {
    const rig = await openRig();
    rig.work([handler("call", failsOnce(new RetryAfterError("5ms", "throttled")))], { backoff: () => "1h" });
    expect(await rig.run("call", 1, slow)).toMatchObject({
      value: "done",
      attempts: 2,
      errors: [{ message: "throttled" }],
    });
  });

  it("follow the handler's backoff function before the worker's, after timeouts too", async () => {
    const rig = await openRig();
    const seen = [];
    const backoff = (error, { attempt }) => (seen.push([error.code, attempt]), 1);
    const steps = [thrower(Object.assign(new Error("busy"), { code: 429 })), never, () => "done"];
    rig.work([handler("call", (_, { attempt }) => steps[attempt - 1](), { options: { backoff } })], {
      backoff: () => "1h",
    });
    expect((await rig.run("call", 1, { ...slow, timeout: 300 })).value).toBe("done");
    expect(seen).toEqual([
      [429, 1],
      ["timeout", 2],
    ]);
  });

  it.each([
    ["throws", thrower(new Error("oops"))],
    ["returns nonsense", () => "soon"],
  ])("keep the task's backoff and its error when the function %s", async (_, backoff) => {
    const rig = await openRig();
    const logger = recordingLogger();
    rig.work([handler("call", failsOnce(new Error("busy")))], { backoff, logger });
    const task = await rig.run("call", 1, { backoff: { delay: 1, jitter: 0 } });
    expect(task).toMatchObject({ value: "done", errors: [{ message: "busy" }] });
    expect(logger.lines).toContainEqual(
      expect.objectContaining({ level: "error", message: "worker's backoff failed" }),
    );
  });

  it("are not used up by snoozing", async () => {
    const rig = await openRig();
    let runs = 0;
    rig.work([handler("poll", () => (++runs < 4 ? Promise.reject(new Snooze(1)) : runs))]);
    expect(await rig.run("poll", 1, { maxRetries: 0 })).toMatchObject({ value: 4, attempts: 1, errors: [] });
  });

  it("leave a snoozed task alone for its delay", async () => {
    const rig = await openRig();
    rig.work([handler("poll", thrower(new Snooze("1h")))]);
    const before = Date.now();
    const id = await rig.add("poll");
    await expect.poll(async () => (await rig.engine.getTask(id)).runAt).toBeGreaterThan(before + HOUR - 1000);
  });
});
