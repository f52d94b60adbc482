import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseInstant } from "../../src/json/instant.js";
import { readChain, readQueueSettings, readSchedule, readTask } from "../../src/json/read.js";
import { stringify } from "../../src/json/stringify.js";
import { parseJson } from "../../src/json/value.js";
import { scheduleSpecJson, taskSpecJson } from "../../src/json/write.js";

const task = (text: string) => readTask(parseJson(text));

describe("payloads", () => {
  test.each(["9223372036854775807", '{ "b":1.0, "2":1e400,\n"b":"\\u00e9", "__proto__":-0 }', "null", '""'])(
    "%s is read and written byte for byte",
    (payload) => {
      const spec = task(`{"payload": ${payload} , "name":"a"}`);
      expect(spec.payload).toEqual(Buffer.from(payload));
      expect(stringify(taskSpecJson(spec))).toBe(`{"name":"a","payload":${payload}}`);
    },
  );

  test("any bytes survive writing and reading, whatever their content type claims", () => {
    const bytes = fc.oneof(
      fc.uint8Array().map((array) => Buffer.from(array)),
      fc.json().map((text) => Buffer.from(text)),
      fc.json().map((text) => Buffer.from(` ${text}\n`)),
      fc.constant(Buffer.from('1,"name":"forged"')),
    );
    fc.assert(
      fc.property(bytes, fc.constantFrom("application/json", "image/png"), (payload, contentType) => {
        const read = task(stringify(taskSpecJson({ name: "a", payload, contentType })));
        const isPadded = contentType === "application/json" && read.payload?.length !== payload.length;
        expect(read).toEqual({
          name: "a",
          contentType,
          payload: isPadded ? Buffer.from(`${payload}`.trim()) : payload,
        });
      }),
    );
  });
});

test("a schedule reads back as it was written", () => {
  const full = {
    name: "a",
    payload: Buffer.from("[1]"),
    contentType: "application/json",
    queue: "q",
    id: "i",
    runAt: Date.UTC(2030, 0, 1),
    delay: 1,
    maxRetries: 0,
    backoff: { strategy: "linear", delay: 2, maxDelay: 3, multiplier: 2, jitter: 0 },
    timeout: 4,
    retention: 0,
    failureRetention: 5,
    tags: { k: "v" },
    priority: "bulk",
    deadline: Date.UTC(2031, 0, 1),
    unique: { key: "u", window: 6, replace: true },
    concurrency: { key: "c", limit: 7 },
    dependsOn: ["d"],
    onFailure: { name: "f" },
  } as const;
  const chain = { steps: [{ tasks: [full], continueOnFailure: true }], id: "c", onFailure: full, retention: 8 };
  const spec = {
    name: "s",
    cron: "@daily",
    timeZone: "UTC",
    catchUp: "all",
    skipOverlap: true,
    target: { chain },
  } as const;
  expect(readSchedule(parseJson(stringify(scheduleSpecJson(spec))))).toEqual(spec);
});

test("a step may be one task or a list of tasks", () => {
  expect(readChain(parseJson('{"steps":[{"name":"a","delay":"1h30m"},[{"name":"b"},{"name":"c"}],[]]}'))).toEqual({
    steps: [{ tasks: [{ name: "a", delay: 5_400_000 }] }, { tasks: [{ name: "b" }, { name: "c" }] }, { tasks: [] }],
  });
});

test("queue settings hold only what is given", () => {
  const settings = readQueueSettings(parseJson('{"rateLimit":{"count":5,"period":"1s"},"paused":null}'));
  expect(settings).toEqual({ rateLimit: { count: 5, period: 1000 } });
});

test.each([
  ['{"name":"a","max_retries":1}', "max_retries is not a known field: write maxRetries"],
  ['{"name":"a","backoff":{"wait":1}}', "backoff.wait is not a known field: use one of strategy,"],
  ['{"name":"a","name":"b"}', "name is given twice"],
  ['{"onFailure":{},"name":"a"}', "onFailure.name is required"],
  ['{"name":"a","maxRetries":"3"}', 'maxRetries is "3", but must be a number'],
  ['{"name":"a","dependsOn":["x",1]}', "dependsOn[1] is 1, but must be a string"],
  ['{"name":"a","priority":"top"}', "must be one of critical,"],
  ['{"name":"a","delay":-1}', "delay is -1"],
  ['{"name":"a","payloadBase64":"not base64!"}', "must be base64"],
  ['{"name":"a","payload":1,"payloadBase64":""}', "cannot be given with payload"],
  ['{"name":"a","runAt":"2030-01-01 09:00"}', "must end with a zone"],
  ['{"name":"a",\n"payload":[1,]}', "not valid JSON: value expected at line 2, column 14"],
  ['{"name":"a"} // note', "not valid JSON"],
  ['{"name":"a","payload":01}', "not valid JSON"],
  ["", "not valid JSON"],
  ["[]", "the input is a list, but must be an object"],
])("%s is refused: %s", (text, message) => {
  expect(() => task(text)).toThrow(expect.objectContaining({ code: "invalid_argument" }));
  expect(() => task(text)).toThrow(message);
});

test("nesting that would overflow the stack is refused", () => {
  expect(() => parseJson("[".repeat(100_000))).toThrow("nested more than 200 levels");
});

describe("dates", () => {
  test.each([
    "2030-01-31T09:00:00Z",
    "2030-01-31 10:00 +01:00",
    "2030-01-31t03:30:00,000-0530",
    "2030-01-31 09:00 UTC",
  ])("%s is read", (text) => expect(parseInstant(text, "at")).toBe(Date.UTC(2030, 0, 31, 9)));

  test.each(["01/02/2030", "2030-02-30T00:00Z", "2030-01-01T25:00Z", "2030-01-01T00:00+99:00", "1893456000"])(
    "%s is refused",
    (text) => expect(() => parseInstant(text, "at")).toThrow(`at is "${text}", but`),
  );
});
