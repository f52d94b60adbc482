// What Baton encodes comes back as it went in, and what it parses is either read or refused by name.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Layout } from "../../src/backends/nats/layout.js";
import { readBeeJob } from "../../src/bridges/bee-queue/job.js";
import { readSidekiqJob } from "../../src/bridges/sidekiq/job.js";
import { formatToken, parseToken } from "../../src/engine/page-token.js";
import { formatLease, parseLease, SECRET_LENGTH } from "../../src/engine/running/lease-token.js";
import { parseTaskList, queuedAtOf, taskIdOf, TASKS } from "../../src/engine/storage/task-kind.js";
import { fromRecord, toChange } from "../../src/engine/storage/writes.js";
import { packPlan, unpackPlan } from "../../src/model/chain/plan.js";
import { checkName, isName } from "../../src/model/check/values.js";
import { BatonError } from "../../src/model/errors.js";
import { PRIORITIES } from "../../src/model/spec.js";
import { failAttempt, start, succeed } from "../../src/model/task/attempts.js";
import { draft } from "../../src/model/task/draft.js";
import { passParent } from "../../src/model/task/gates.js";

fc.configureGlobal({ seed: 1, numRuns: 200 });

const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const unit = fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code));
const anyText = fc.oneof(fc.string({ unit, maxLength: 120 }), fc.string({ unit: "binary" }), fc.string());
const name = fc.oneof(fc.string({ unit: "binary" }), fc.string(), fc.constant("a/b.c d")).filter(isName);
const time = fc.integer({ min: 0, max: 2 ** 45 });
const bytes = fc.uint8Array({ maxLength: 600, size: "max" }).map((array) => Buffer.from(array));
const secret = fc.stringMatching(new RegExp(`^[A-Za-z0-9_-]{${SECRET_LENGTH}}$`));

/** The value, or `undefined` if it was refused as bad input. */
function readOrRefuse(read) {
  try {
    return read();
  } catch (error) {
    expect(error).toBeInstanceOf(BatonError);
    expect(error.code).toBe("invalid_argument");
    return undefined;
  }
}

const property = (title, ...parts) => test(title, () => fc.assert(fc.property(...parts)));

describe("names", () => {
  property("are well-formed text of 1 to 255 bytes with no control character", anyText, (text) => {
    const controls = [...text].some((each) => each < " " || (each >= "\x7f" && each <= "\x9f"));
    const sound = text !== "" && text.isWellFormed() && Buffer.byteLength(text) <= 255 && !controls;
    expect(readOrRefuse(() => (checkName("queue", text), true)) ?? false).toBe(sound);
  });

  property("are one token of a NATS subject", name, (key) => {
    const layout = new Layout("space");
    expect(layout.record(key)).toMatch(/^\$KV\.baton_space\.record\.[\w-]+$/);
    expect(layout.keyOf(layout.record(key))).toBe(key);
  });
});

describe("page tokens", () => {
  property("give back their entry", fc.record({ rank: time, key: name }), (entry) => {
    expect(formatToken(entry)).toMatch(/^[\w-]+$/);
    expect(parseToken(formatToken(entry))).toEqual(entry);
  });

  const nearMiss = fc.tuple(fc.integer(), anyText).map((parts) => Buffer.from(parts.join(" ")).toString("base64url"));
  property("are refused unless they name a place that a store can take", fc.oneof(anyText, nearMiss), (token) => {
    const entry = readOrRefuse(() => parseToken(token));
    if (entry) expect(`${entry.rank} ${entry.key}`).toMatch(/^\d+ \P{Cc}+$/u);
  });
});

describe("leases", () => {
  property("give back their task and secret", name, secret, (id, hidden) => {
    expect(parseLease(formatLease(id, hidden))).toEqual({ id, secret: hidden });
  });

  const nearMiss = fc.tuple(secret, fc.constantFrom(".", "", ":"), anyText).map((parts) => parts.join(""));
  property("name no task unless they are whole", nearMiss, (text) => {
    const lease = parseLease(text);
    expect(lease.id === "" || (isName(lease.id) && formatLease(lease.id, lease.secret) === text)).toBe(true);
  });
});

describe("records", () => {
  const spec = fc.record({
    name,
    queue: optional(name),
    payload: optional(bytes),
    priority: optional(fc.constantFrom(...PRIORITIES)),
    delay: optional(fc.nat()),
    maxRetries: optional(fc.nat(3)),
    tags: optional(
      fc.dictionary(
        name.filter((key) => key !== "__proto__"),
        name,
        { noNullPrototype: true },
      ),
    ),
    concurrency: optional(fc.record({ key: name }, { noNullPrototype: true })),
  });

  property("of a task read back in every state", spec, name, time, bytes, secret, (given, id, now, result, hidden) => {
    const added = passParent(draft(given, { id, origin: "origin", now }), now);
    const running = start(added, { secret: hidden, workerId: id, startedAt: now + 1 }, now + 9);
    const moment = { now: now + 5, random: { fraction: () => 0.5 } };
    const failed = failAttempt(running, { kind: "handler", message: id }, moment);
    for (const value of [added, running, failed, succeed(running, { result }, now + 5)]) {
      const { next, message } = toChange(TASKS, { id, value, version: "v", storePublishes: true }).write;
      expect(fromRecord(TASKS, id, next).value).toEqual(value);
      expect(parseTaskList(next.list)).toMatchObject({ state: value.status.state, queue: value.queue });
      const published = message && [taskIdOf(message), queuedAtOf(message)];
      expect(published).toEqual(value.status.state === "queued" ? [id, now] : undefined);
    }
  });

  const step = fc.record({
    continueOnFailure: fc.boolean(),
    tasks: fc.array(fc.record({ id: name, name, queue: name })),
  });
  property("of a chain keep its plan", fc.array(step, { maxLength: 4 }), (steps) => {
    expect(unpackPlan(packPlan({ steps }), "origin")).toEqual(steps);
  });
});

describe("jobs of other queues", () => {
  const readers = [
    (body) => readSidekiqJob({ body }, { name: "job" }, 0),
    (body) => readBeeJob({ body }, { name: "job" }),
  ];
  const awkward = fc.constantFrom("12345678901234567890", "1.0", "-0", '"\\u00e9"', "{ }", "[ 1 ,2]");
  const source = fc.oneof(fc.json({ maxDepth: 3 }), awkward);

  property("keep the exact bytes of their arguments", source, (text) => {
    const [sidekiq, bee] = readers;
    const payloadOf = ({ payload }) => Buffer.from(payload).toString();
    expect(payloadOf(sidekiq(Buffer.from(`{"class":"Job","args":[${text}]}`)))).toBe(`[${text}]`);
    expect(payloadOf(bee(Buffer.from(`{"data":${text},"options":{}}`)))).toBe(text);
  });

  const loose = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.integer(), fc.constant("fixed"));
  const some = (...keys) => fc.record(Object.fromEntries(keys.map((key) => [key, loose])), { requiredKeys: [] });
  const job = fc
    .tuple(
      some("retry", "retry_for", "retry_count", "retry_max", "failed_at", "jid"),
      some("retries", "timeout"),
      some("strategy", "delay"),
    )
    .map(([fields, options, backoff]) => ({
      class: "Job",
      args: [],
      data: 1,
      options: { ...options, backoff },
      ...fields,
    }));
  const body = fc.oneof(
    bytes,
    fc.oneof(job, fc.jsonValue()).map((value) => Buffer.from(JSON.stringify(value))),
  );

  property("are read or refused, whatever they hold", body, (held) => {
    for (const read of readers) expect(readOrRefuse(() => read(held).payload.length) ?? 1).toBeGreaterThan(0);
  });
});
