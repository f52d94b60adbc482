import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { parseCron } from "../../src/model/cron.js";
import { DAY, HOUR, MINUTE } from "../../src/model/time.js";
import cases from "./cron-cases.json" with { type: "json" };

function ticks(cron, after, count) {
  let time = typeof after === "string" ? Date.parse(after) : after;
  return Array.from({ length: count }, () => (time = cron.next(time)));
}

const clockChanges = [
  ["0 8 * * 0", "America/Chicago", "2026-03-08T05:45Z", ["2026-03-08T13:00Z"]],
  ["30 2 * * *", "Europe/Rome", "2025-03-29T12:00Z", ["2025-03-30T01:30Z", "2025-03-31T00:30Z"]],
  ["0 1 4 11 *", "America/Sao_Paulo", "2018-11-04T02:00Z", ["2018-11-04T03:00Z"]],
  ["0 * * * *", "America/Los_Angeles", "2026-11-01T07:30Z", ["2026-11-01T08:00Z", "2026-11-01T09:00Z"]],
  ["30 1 * * *", "America/Los_Angeles", "2026-11-01T00:00Z", ["2026-11-01T08:30Z", "2026-11-02T09:30Z"]],
  ["30 * 17 2 *", "America/Sao_Paulo", "2018-02-18T01:30Z", ["2018-02-18T02:30Z", "2019-02-17T03:30Z"]],
  ["30 2 14 3 *", "America/New_York", "2026-07-01T00:00Z", ["2027-03-14T07:30Z", "2028-03-14T06:30Z"]],
].map(([cron, timeZone, after, times]) => ({ cron, timeZone, after, times }));

describe.each(["UTC", "America/New_York", "Australia/Lord_Howe"])("on a host in %s", (host) => {
  beforeAll(() => void vi.stubEnv("TZ", host));
  afterAll(() => void vi.unstubAllEnvs());

  test.each([...cases.filter((c) => c.times), ...clockChanges])("$cron in $timeZone ticks after $after", (c) => {
    const cron = parseCron(c.cron, c.timeZone);
    const times = c.times.map(Date.parse);
    expect(ticks(cron, c.after, times.length)).toEqual(times);
    expect(cron.latest({ from: times[0], until: times.at(-1), limit: 100 })).toEqual(times);
  });
});

test.each([
  ...cases.filter((c) => c.refused),
  ...["H * * * *", "0 0 15W * *", "0 0 * * 1#2,3", "1,,2 * * * *", "@every", "@every 10ms", "@daily 5"].map((cron) => ({
    cron,
    timeZone: "UTC",
  })),
  { cron: "CRON_TZ=Asia/Tokyo 0 6 * * *", timeZone: "Europe/Rome" },
])("refuses $cron in $timeZone", ({ cron, timeZone }) => {
  const field = timeZone === "UTC" ? "cron" : "timeZone";
  expect(() => parseCron(cron, timeZone)).toThrow(expect.objectContaining({ code: "invalid_argument", field }));
});

test("suggests @every for a step that is larger than its field", () => {
  expect(() => parseCron("*/90 * * * *", "UTC")).toThrow('use "@every 90m"');
});

test("day of month and day of week, both restricted, mean either", () => {
  const days = ticks(parseCron("0 4 1 * 1-5", "UTC"), "2027-04-29T12:00Z", 3).map((t) => new Date(t).getUTCDate());
  expect(days).toEqual([30, 1, 3]);
});

test("a step from Tuesday does not reach Sunday", () => {
  const days = ticks(parseCron("0 9 * * 2/2", "UTC"), "2027-01-31T00:00Z", 10).map((t) => new Date(t).getUTCDay());
  expect(new Set(days)).toEqual(new Set([2, 4, 6]));
});

test.each([
  ["* 0 * * *", "Every minute, between 00:00 and 00:59"],
  ["0 0 9 ? * sat", "At 09:00, only on Saturday"],
  ["@every 90s", "Every 1m30s"],
])("describes %s", (cron, description) => {
  expect(parseCron(cron, "UTC").description).toBe(description);
});

test.each([
  ["* * * * * *", "Europe/Berlin"],
  ["@every 1s", "UTC"],
])("%s finds its latest ticks without walking a gap of decades", (cron, zone) => {
  const until = Date.parse("2050-01-01T00:00:00.500Z");
  const latest = parseCron(cron, zone).latest({ from: 0, until, limit: 3 });
  expect(latest).toEqual([until - 2500, until - 1500, until - 500]);
  expect(parseCron(cron, "UTC").latest({ from: 5000, until: 4999, limit: 3 })).toEqual([]);
});

test("searching forwards and backwards agree around clock changes", () => {
  const change = fc.constantFrom(
    ["America/New_York", "2027-03-14T07:00Z"],
    ["America/New_York", "2027-11-07T06:00Z"],
    ["Australia/Lord_Howe", "2027-10-02T15:30Z"],
    ["Australia/Lord_Howe", "2027-04-03T15:00Z"],
  );
  const expression = fc.constantFrom("*/20 * * * *", "15,40 1-3 * * *", "30 2 * * *", "45 1 * * 0", "0 */2 * * *");
  const lead = fc.oneof(fc.integer({ min: -HOUR, max: 3 * HOUR }), fc.integer({ min: 0, max: 9 * DAY }));
  fc.assert(
    fc.property(change, expression, lead, ([zone, at], text, before) => {
      const cron = parseCron(text, zone);
      const times = ticks(cron, Date.parse(at) - before, 8);
      expect(cron.latest({ from: times[0], until: times[7] + MINUTE, limit: 6 })).toEqual(times.slice(2));
    }),
  );
});

test("accepts and describes any fields that are in range", () => {
  const field = (min, max) => {
    const n = fc.integer({ min, max });
    const item = fc
      .tuple(n, n, fc.integer({ min: 1, max: 7 }))
      .chain(([a, b, s]) => fc.constantFrom("*", `*/${s}`, `${a}`, `${a}/${s}`, `${a}-${b}`, `${a}-${b}/${s}`));
    return fc.array(item, { minLength: 1, maxLength: 3 }).map((items) => items.join(","));
  };
  fc.assert(
    fc.property(fc.tuple(field(0, 59), field(0, 23), field(1, 28), field(1, 12), field(0, 7)), (fields) => {
      const cron = parseCron(fields.join(" "), "UTC");
      expect(cron.description).not.toMatch(/undefined|^$/);
      expect(cron.next(DAY)).toBeGreaterThan(DAY);
    }),
  );
});
