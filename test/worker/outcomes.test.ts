import { runInNewContext } from "node:vm";
import { describe, expect, it } from "vitest";
import { conversion, handler, openRig, thrower } from "./rig.js";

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
