import fc from "fast-check";
import { expect, test } from "vitest";
import { formatDuration, parseDuration } from "../../src/model/duration.js";
import { LIMITS } from "../../src/model/limits.js";

test.each([
  ["90s", 90_000],
  ["1h30m", 5_400_000],
  [" 1 Hour, 30 mins ", 5_400_000],
  ["2 days", 172_800_000],
  ["1w", 604_800_000],
  ["500ms", 500],
  ["1.5h", 5_400_000],
  [".5s", 500],
  ["0", 0],
  [250, 250],
  [0.6, 1],
])("reads %j as %d ms", (value, millis) => {
  expect(parseDuration(value, "delay")).toBe(millis);
});

test.each(["", "5", "soon", "-5s", "1h30", "5 parsecs", "1M", "1,5s", "1s!", "999999d", -1, NaN, Infinity, null])(
  "refuses %j, naming the field",
  (value) => {
    expect(() => parseDuration(value, "delay")).toThrow(
      expect.objectContaining({ code: "invalid_argument", field: "delay" }),
    );
  },
);

test("formats with the largest units first", () => {
  expect([0, 1500, 5_400_000, 1_209_600_000].map(formatDuration)).toEqual(["0s", "1s500ms", "1h30m", "14d"]);
});

test("reads back whatever it formats", () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: LIMITS.duration }), (ms) => parseDuration(formatDuration(ms), "d") === ms),
  );
});
