import { describe, expect, it, vi } from "vitest";
import { z } from "zod";
import { bytes, chain, type Codec, defineTask, json } from "../../src/index.js";
import { memoryBaton, routes } from "../support/batons.js";
import { echo, handlers } from "./definitions.js";

const text: Codec<string> = {
  contentType: "text/plain",
  encode: (value) => Buffer.from(value),
  decode: (stored) => Buffer.from(stored).toString(),
};

describe.each(routes)("values $route", ({ open }) => {
  it("arrive equal, and undefined is not null", async () => {
    const baton = await open();
    baton.work(handlers);
    const values = [undefined, null, 0, false, "", [], {}, { été: ["🙂", "\ud800"] }];
    const tasks = await baton.addMany(echo, values);
    expect(await Promise.all(tasks.map((task) => task.result()))).toStrictEqual(values);
  });

  it("are refused by their path if JSON would change them, as a payload or as a result", async () => {
    const baton = await open();
    await expect(baton.add(echo, { at: [new Date()] })).rejects.toThrow(/^payload\.at\[0\] is a Date/);
    baton.work({ count: () => ({ rows: 1n }) });
    const task = await baton.add("count");
    await expect(task.result()).rejects.toThrow("result.rows is a BigInt");
    expect(await task.status()).toMatchObject({ attempts: 1 });
  });

  it("are transformed by a schema once, on the side that receives them", async () => {
    const baton = await open();
    const toDate = z.iso.datetime().transform(async (iso) => new Date(iso));
    const nextDay = defineTask("next day", { input: toDate, output: toDate });
    const cents = defineTask("cents", { input: z.number().transform((euros) => euros * 100) });
    baton.work([
      nextDay.handler((date) => new Date(date.getTime() + 86_400_000).toISOString()),
      cents.handler((n) => n),
    ]);

    const twice = await baton.add(chain(nextDay, "2030-01-01T00:00:00Z").next(nextDay));
    expect(await twice.result()).toEqual(new Date("2030-01-03T00:00:00Z"));
    expect(await (await baton.add(cents, 2)).result()).toBe(200);
  });

  it("fail their task for good if they do not fit the worker's schemas", async () => {
    const baton = await open();
    const positive = z.number().positive();
    baton.work([defineTask("negate", { input: positive, output: positive }).handler((n) => -n)]);
    const [badPayload, badResult] = await baton.addMany("negate", ["one", 1]);
    await expect(badPayload.result()).rejects.toThrow("payload does not fit the schema");
    await expect(badResult.result()).rejects.toThrow("result does not fit the schema");
    expect([(await badPayload.status()).attempts, (await badResult.status()).attempts]).toEqual([1, 1]);
  });

  it("can be raw bytes, empty or of any content type, whatever becomes of the sender's buffer", async () => {
    const baton = await open();
    const reverse = defineTask("reverse", { input: bytes, output: bytes });
    const all = Uint8Array.from({ length: 256 }, (_, n) => n);
    const reused = all.slice();
    const adding = baton.add(reverse, reused, { contentType: "image/png" });
    reused.fill(0);
    const task = await adding;
    baton.work([reverse.handler((payload) => payload.reverse())]);

    expect(await task.result()).toEqual(all.toReversed());
    expect(await task.status()).toMatchObject({ contentType: "image/png", payload: all });
    expect(await (await baton.add(chain(reverse, new Uint8Array()).next(reverse))).result()).toEqual(new Uint8Array());
  });

  it("are read by the codec of their content type, and refused if there is none", async () => {
    const baton = await open();
    const shout = defineTask("shout", { input: text, output: text });
    const join = defineTask<string[], string>("join", { codec: [json, text] });
    baton.work([...handlers, shout.handler((word) => word.toUpperCase()), join.handler((words) => words.join(" "))]);

    expect(await (await baton.add(chain([shout.with("a"), shout.with("b")]).next(join))).result()).toBe("A B");
    await expect((await baton.add(chain(shout, "a").next(echo))).result()).rejects.toThrow('content type "text/plain"');
    const task = await baton.add(shout, "a");
    expect(await task.result()).toBe("A");
    expect([...((await baton.tasks.handle(task.id).status()).result as Uint8Array)]).toEqual([65]);
  });

  it("use the connection's codec, in checkpoints too", async () => {
    const written: unknown[] = [];
    const codec: Codec = {
      ...json,
      contentType: "test/spy",
      encode: (value) => (written.push(value), json.encode(value)),
    };
    const baton = await open({ codec });
    baton.work({ save: (_, { saveCheckpoint }) => saveCheckpoint("checkpoint").then(() => "result") });
    expect(await (await baton.add("save", "payload")).result()).toBe("result");
    expect(written).toEqual(["payload", "checkpoint", "result"]);
  });
});

it("knows the bytes codec of another copy of the library, as a handlers file may load", async () => {
  vi.resetModules();
  const copy = await import("../../src/client/codecs.js");
  expect(copy.bytes).not.toBe(bytes);
  const baton = await memoryBaton();
  baton.work([defineTask("raw", { input: copy.bytes }).handler((payload) => [...payload])]);
  expect(await (await baton.add("raw", 12)).result()).toEqual([49, 50]);
});
