import fc from "fast-check";
import { expect, test } from "vitest";
import { readable } from "../../services/dashboard/text/bytes.js";
import { relative, span } from "../../services/dashboard/text/format.js";
import { layOut, quoteBodies } from "../../services/dashboard/text/json.js";
import { formatTags, parseTags } from "../../services/dashboard/text/tags.js";

const indent = (json: string, limit?: number) =>
  layOut(json, limit)
    .tokens.map(({ text }) => text)
    .join("");

test("any body comes out of an answer as the text that went in", () => {
  const bodies = fc.oneof(fc.json(), fc.constantFrom('{ "payload": 1e999, "tags": {} }', "9223372036854775807"));
  fc.assert(
    fc.property(bodies, bodies, (payload, result) => {
      const answer = `{"spec":{"name":"payload","tags":{"data":"x"},"payload": ${payload} },"result":${result},"id":"result"}`;
      expect(JSON.parse(quoteBodies(answer))).toEqual({
        spec: { name: "payload", tags: { data: "x" }, payload },
        result,
        id: "result",
      });
    }),
  );
});

test("JSON is indented as JSON.stringify would", () => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => {
      expect(indent(JSON.stringify(value))).toBe(JSON.stringify(value, null, 2));
    }),
  );
});

test("deep nesting overflows nothing, and a preview stops at its limit", () => {
  const deep = "[".repeat(100_000) + "]".repeat(100_000);
  expect(JSON.parse(quoteBodies(`{"result":${deep}}`)).result === deep).toBe(true);
  expect(indent(deep, 1000)).toHaveLength(1000);
  expect(layOut(`"${"a".repeat(2000)}"`, 1000).complete).toBe(false);
});

test("any tags survive being written on one line", () => {
  const text = (minLength: number) => fc.string({ unit: fc.constantFrom(...'a =,"\\\né'), minLength });
  fc.assert(
    fc.property(fc.dictionary(text(1), text(0)), (tags) => {
      expect(parseTags(formatTags(tags))).toEqual({ ...tags });
    }),
    { numRuns: 1000 },
  );
  expect(parseTags(" url=a=b ,plan = pro, ")).toEqual({ url: "a=b", plan: "pro" });
  expect(() => parseTags("plan=pro, region")).toThrow("must be pairs");
});

test("only bytes that read as text are shown as text", () => {
  expect(readable(Buffer.from("été\n"))).toBe("été\n");
  expect([readable(Buffer.from([0xff])), readable(Buffer.from([0x61, 0]))]).toEqual([undefined, undefined]);
});

test("times are short", () => {
  expect([80, 4200, 59_999, 5_430_000].map(span)).toEqual(["80ms", "4.2s", "59s", "1h 30m"]);
  const at = (offset: number) => relative(new Date(1e12 + offset).toISOString(), 1e12);
  expect([-300, -90_500, 90_500].map(at)).toEqual(["just now", "1m ago", "in 1m 30s"]);
});
