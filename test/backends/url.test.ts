import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseServerUrl, redactUrl } from "../../src/backends/url.js";

describe("parsing", () => {
  test("reads credentials, several hosts, a path and options", () => {
    const url = parseServerUrl("REDIS+Cluster://m%C3%A9:p%40ss:w@rd@a:1,[::1]:2,c.example/x%2Fy?ca=a+b%26c=");
    expect(url).toMatchObject({ scheme: "redis+cluster", username: "mé", password: "p@ss:w@rd", path: "x/y" });
    expect(url.hosts).toEqual([{ host: "a", port: 1 }, { host: "::1", port: 2 }, { host: "c.example" }]);
    expect(url.options.text("ca")).toBe("a+b&c=");
  });

  test("returns any percent-encoded credentials unchanged", () => {
    const text = fc.string({ unit: "grapheme", minLength: 1 });
    const holds = fc.property(text, text, (username, password) => {
      const url = `redis://${encodeURIComponent(username)}:${encodeURIComponent(password)}@host`;
      expect(parseServerUrl(url)).toMatchObject({ username, password, redacted: expect.stringMatching(/\*@host$/) });
    });
    fc.assert(holds, { seed: 1 });
  });

  test.each([
    ["redis:host", "is not of the form"],
    ["redis://", "needs hosts"],
    ["redis://a,,b", "needs hosts"],
    ["redis://a:port", "needs hosts"],
    ["redis://a:65536", "port outside"],
    ["redis://u:100%@a", "%25"],
    ["redis://u:a/b@a", "percent-encode"],
    ["redis://u:1?b@a", "percent-encode"],
    ["redis://u:a#b@a", "percent-encode"],
  ])("refuses %s", (url, problem) => {
    expect(() => parseServerUrl(url)).toThrow(problem);
  });

  test("refuses an option that is unknown or out of range, and says what is allowed", () => {
    const { options } = parseServerUrl("x://a?size=11&mode=Fast&tipo=1");
    expect(() => options.integer("size", { min: 1, max: 10 })).toThrow("from 1 to 10 for size");
    expect(options.choice("mode", ["fast", "safe"])).toBe("fast");
    expect(() => options.choice("mode", ["slow", "safe"])).toThrow("one of slow, safe for mode");
    expect(() => options.refuseOthers()).toThrow("it takes size, mode");
  });
});

describe("redaction", () => {
  test.each([
    ["redis://host:1/2", "redis://host:1/2"],
    ["redis://me:secret@host", "redis://me:***@host"],
    ["nats://secret@host", "nats://***@host"],
    ["nats://me:secret@a,nats://me:secret@b", "nats://me:***@b"],
    ["redis://host?sentinelPassword=secret&timeout=1", "redis://host?sentinelPassword=***&timeout=1"],
    ["redis://host:1?password=sec@ret", "redis://***"],
    ["me:secret@host", "***@host"],
  ])("shows %s as %s", (url, shown) => {
    expect(redactUrl(url)).toBe(shown);
  });

  test("hides a password however badly it is encoded, in errors too", () => {
    const noise = fc.string({ unit: fc.constantFrom(..."@:/?#&=%,[] a\n", "?pass=") });
    const holds = fc.property(noise, noise, (before, after) => {
      const url = `redis://me:${before}SECRET${after}@host:99999`;
      expect(redactUrl(url)).not.toContain("SECRET");
      expect(() => parseServerUrl(url)).toThrow(/^(?!.*SECRET).*$/);
    });
    fc.assert(holds, { seed: 1, numRuns: 2000 });
  });
});
