import { runInNewContext } from "node:vm";
import { describe, expect, it } from "vitest";
import { PermanentError, RetryAfterError, Snooze } from "../../src/worker/errors.js";
import { conversion, handler, never, openRig, recordingLogger } from "./rig.js";

const HOUR = 3_600_000;
const thrower = (value) => () => {
  throw value;
};

describe("a handler's outcome", () => {
  it("is its value, whether returned, promised or in a thenable", async () => {
    const rig = await openRig();
    rig.work([
      handler("plain", (n) => n + 1),
      handler("promise", (n) => Promise.resolve(n + 2)),
      handler("thenable", (n) => ({ then: (resolve) => resolve(n + 3) })),
      handler("nothing", () => undefined),
    ]);
    const tasks = await Promise.all(["plain", "promise", "thenable", "nothing"].map((name) => rig.run(name, 1)));
    expect(tasks.map(({ state }) => state)).toEqual(Array(4).fill("succeeded"));
    expect(tasks.map(({ value }) => value)).toEqual([2, 3, 4, undefined]);
  });

  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const circular = { code: 7 };
  circular.self = circular;
  const oddities = {
    "a string": [() => "disk full", /^disk full$/],
    undefined: [() => undefined, /threw undefined/],
    "a symbol": [() => Symbol("odd"), /Symbol\(odd\)/],
    "a circular object": [() => circular, /code: 7/],
    "an object with no prototype": [() => Object.create(null), /null prototype/],
    "a revoked proxy": [() => revoked.proxy, /cannot be read/],
    "an error with no message": [() => new RangeError(), /RangeError with no message/],
    "an error of another realm": [() => runInNewContext("new Error('foreign')"), /^foreign$/],
    "an aggregate": [() => new AggregateError([new Error("one"), new Error("two")]), /^one; two$/],
    "half a character": [() => new Error("bad \ud800"), /^bad \ufffd$/],
    "a huge message": [() => new Error("x".repeat(5_000_000)), /^x{1000,2048}\D{0,3}$/],
  };
  it.each(Object.keys(oddities))("is a readable failure when it throws %s", async (name) => {
    const [make, message] = oddities[name];
    const rig = await openRig();
    rig.work([handler("odd", thrower(make())), handler("next", () => "alive")], { concurrency: 1 });
    const task = await rig.run("odd", 1, { maxRetries: 0 });
    expect(task).toMatchObject({
      state: "failed",
      errors: [{ kind: "handler", message: expect.stringMatching(message) }],
    });
    expect((await rig.run("next")).value).toBe("alive");
  });

  it("keeps the stack and the chain of causes, and no other property", async () => {
    const rig = await openRig();
    const cause = Object.assign(new Error("refused"), { headers: { authorization: "dummy-secret" } });
    cause.stack = "Error: refused";
    rig.work([handler("call", thrower(new Error("no answer", { cause })))]);
    const [{ stack }] = (await rig.run("call", 1, { maxRetries: 0 })).errors;
    expect(stack).toMatch(/outcomes\.test\.ts[^]*Caused by: Error: refused$/);
  });

  it.each([
    ["cannot be encoded", () => 1n, /result cannot be stored: .*BigInt/],
    ["is too large", () => "x".repeat(2 ** 20), /result cannot be stored: .*1048576/],
  ])("fails for good when the result %s", async (_, run, message) => {
    const rig = await openRig();
    rig.work([handler("odd", run)]);
    const task = await rig.run("odd");
    expect(task).toMatchObject({ state: "failed", attempts: 1, errors: [{ message: expect.stringMatching(message) }] });
  });

  it("fails for good when the codec's content type is unusable", async () => {
    const rig = await openRig();
    const encodeResult = () => ({ result: new Uint8Array(1), contentType: "text/plain\n" });
    rig.work([handler("odd", () => 1, { conversion: { ...conversion, encodeResult } })]);
    expect((await rig.run("odd")).errors).toMatchObject([{ message: expect.stringContaining("contentType") }]);
  });

  it.each([
    ["at once", thrower(new Error("not a number"))],
    ["later", () => Promise.reject(new Error("not a number"))],
  ])("fails for good, without running, when the payload is refused %s", async (_, decodePayload) => {
    const rig = await openRig();
    let runs = 0;
    rig.work([handler("typed", () => runs++, { conversion: { ...conversion, decodePayload } })]);
    const task = await rig.run("typed", "seven");
    expect(task).toMatchObject({ state: "failed", attempts: 1 });
    expect(task.errors[0].message).toContain("not a number");
    expect(runs).toBe(0);
  });
});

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
