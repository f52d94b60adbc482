import { describe, expect, it } from "vitest";
import { PermanentError, Snooze } from "../../src/worker/errors.js";
import { handler, openRig, recordingLogger } from "./rig.js";

describe("middleware", () => {
  it("wraps from the worker's first to the handler's last", async () => {
    const rig = await openRig();
    const wrap = (label) => async (_payload, _context, next) => `${label}(${await next()})`;
    const own = handler("own", (text) => text, { options: { middleware: [wrap("c"), wrap("d")] } });
    rig.work([own, handler("plain", (text) => text)], { middleware: [wrap("a"), wrap("b")] });
    expect((await rig.run("own", "x")).value).toBe("a(b(c(d(x))))");
    expect((await rig.run("plain", "x")).value).toBe("a(b(x))");
  });

  it("sees a throw as a rejection, and may change the outcome or skip the handler", async () => {
    const rig = await openRig();
    const guard = (payload, _context, next) =>
      payload === "cached" ? "hit" : next().catch((error) => Promise.reject(new PermanentError(`bad ${error.name}`)));
    rig.work([handler("parse", (text) => JSON.parse(text))], { middleware: [guard] });
    expect((await rig.run("parse", "cached")).value).toBe("hit");
    expect(await rig.run("parse", "{")).toMatchObject({ attempts: 1, errors: [{ message: "bad SyntaxError" }] });
  });
});

describe("listeners", () => {
  it("hear each attempt start and end, and the slots in use, even beside one that throws", async () => {
    const rig = await openRig();
    const events = [];
    const slots = [];
    const steps = [new Snooze(0), new Error("once")];
    const faulty = { attemptStarted: () => JSON.parse("{"), attemptEnded: () => JSON.parse("{") };
    const listener = {
      attemptStarted: ({ attempt }) => events.push(attempt),
      attemptEnded: (_, { ending, error }) => events.push(error ?? ending),
      slotsChanged: ({ used, total }) => slots.push(`${used}/${total}`),
    };
    const job = () =>
      expect
        .poll(() => slots.at(-1))
        .toBe("1/3")
        .then(() => steps.length && Promise.reject(steps.shift()));
    rig.work([handler("job", job)], { concurrency: 3, listeners: [faulty, listener] });
    expect((await rig.run("job", 1, { backoff: { delay: 0, jitter: 0 } })).state).toBe("succeeded");
    expect(events).toEqual([1, "snoozed", 1, "once", 2, "succeeded"]);
    expect(slots.at(-1)).toBe("0/3");
  });

  it("log a failure by its task, without the payload", async () => {
    const rig = await openRig();
    const logger = recordingLogger();
    rig.work([handler("job", () => Promise.reject(new Error("declined")))], { logger });
    const { id } = await rig.run("job", { card: "dummy-secret" }, { maxRetries: 0 });
    expect(logger.lines.at(-1)).toMatchObject({ taskId: id, task: "job", error: "declined" });
    expect(JSON.stringify(logger.lines)).not.toContain("dummy-secret");
  });
});
