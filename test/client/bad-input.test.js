// In JavaScript, where no compiler stands between a mistake and the library.
import { describe, expect, it } from "vitest";
import { chain, connect, defineTask } from "../../src/index.js";
import { collect, memoryBaton } from "../support/batons.js";
import { double, echo, sum } from "./definitions.js";

describe("a mistake is refused by name, and stores nothing", () => {
  it.each([
    ["payload.b", (baton) => baton.add(sum, { a: 1, b: "2" })],
    ["payload", (baton) => baton.add(sum)],
    ["payload", (baton) => baton.add(echo.with(1), 2)],
    ["task", (baton) => baton.add(undefined)],
    ["name", (baton) => baton.add("")],
    ["retries", (baton) => baton.add(echo, 1, { retries: 3 })],
    ["options", (baton) => baton.add(echo, 1, null)],
    ["delay", (baton) => baton.add(echo, 1, { delay: "soon" })],
    ["delay", (baton) => baton.add(echo, 1, { delay: 5, runAt: new Date() })],
    ["runAt", (baton) => baton.add(echo, 1, { runAt: new Date("never") })],
    ["backoff", (baton) => baton.add(echo, 1, { backoff: 1000 })],
    ["backoff.type", (baton) => baton.add(echo, 1, { backoff: { type: "fixed" } })],
    ["concurrency", (baton) => baton.add(echo, 1, { concurrency: 5 })],
    ["tags", (baton) => baton.add(echo, 1, { tags: ["urgent"] })],
    ["maxRetries", (baton) => baton.add(echo, 1, { maxRetries: -1 })],
    ["dependsOn[0]", (baton) => baton.add(echo, 1, { dependsOn: [Promise.resolve()] })],
    ["onFailure", (baton) => baton.add(echo, 1, { onFailure: () => {} })],
    ["on.done", (baton) => baton.add(echo, 1, { on: { done() {} } })],
    ["on", (baton) => baton.add(echo, 1, { on: () => {} })],
    ["on", (baton) => baton.add(echo, 1, { on: {}, transaction: {} })],
    ["transaction", (baton) => baton.add(echo, 1, { transaction: {} })],
    ["id", (baton) => baton.addMany(echo, [1, 2], { id: "same" })],
    ["payloads", (baton) => baton.addMany(echo, "12")],
    ["tasks[1]", (baton) => baton.addMany([echo.with(1), echo])],
    ["tasks[1].payload", (baton) => baton.addMany(double, [1, "2"])],
    ["steps[1].tasks[1].payload", (baton) => baton.add(chain(echo, 1).next([echo, double.with("2")]))],
    ["delay", (baton) => baton.add(chain(echo, 1), { delay: "1s" })],
    ["tasks[0]", () => chain([echo])],
    ["queue", () => chain(echo, 1).next([echo], { queue: "q" })],
    ["continueOnFailure", () => chain(echo, 1).next(echo, { continueOnFailure: true })],
    ["onFailure", () => chain(echo, 1).onFailure(echo).onFailure(echo)],
    ["task.payload", (baton) => baton.schedule("s", "@daily", double)],
    ["timezone", (baton) => baton.schedule("s", "@daily", echo, { timezone: "UTC" })],
    ["retention", (baton) => baton.schedule("s", "@daily", echo, { retention: "1h" })],
    ["rateLimit.period", (baton) => baton.queues.update("q", { rateLimit: { count: 5 } })],
    ["name", () => defineTask("")],
    ["input", () => defineTask("t", { input: { type: "object" } })],
    ["codec", () => defineTask("t", { codec: JSON })],
    ["id", () => defineTask("t", { id: "fixed" })],
    ["handler", () => echo.handler("run")],
    ["concurrency", () => echo.handler(() => {}, { concurrency: 2 })],
    ["handlers[0]", (baton) => baton.work([echo])],
    ["handlers", (baton) => baton.work(echo.handler(() => {}))],
    ["url", () => connect({ url: "memory:" })],
    ["store", () => connect({ broker: "memory:" })],
    ["broker", () => connect({ backend: "memory:", broker: "memory:" })],
    ["apiKey", () => connect("memory:", { apiKey: "key" })],
    ["lease", () => connect("memory:", { lease: "short" })],
    ["backend", () => connect("memory:", { backend: "memory:" })],
  ])("%s (%#)", async (field, mistake) => {
    const baton = await memoryBaton();
    const error = await (async () => mistake(baton))().catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "invalid_argument", field });
    expect(error.message.startsWith(`${field} `)).toBe(true);
    expect(await collect(baton.tasks.list())).toEqual([]);
  });
});
