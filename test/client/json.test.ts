import fc from "fast-check";
import { runInNewContext } from "node:vm";
import { describe, expect, it } from "vitest";
import { json } from "../../src/client/json.js";

const decode = (text: string) => json.decode(Buffer.from(text));

describe("the JSON codec", () => {
  it("gives back any JSON value as it went in", () => {
    fc.assert(
      fc.property(fc.jsonValue({ stringUnit: "binary" }), (value) => {
        expect(JSON.stringify(json.decode(json.encode(value)))).toBe(JSON.stringify(value));
      }),
    );
  });

  it.each([
    [{ at: new Date(0) }, "value.at is a Date"],
    [{ ids: [1, 2n] }, "value.ids[1] is a BigInt"],
    [{ "a file": Buffer.from("x") }, 'value["a file"] is binary data'],
    [new Map(), "value is a Map"],
    [[new Set()], "value[0] is a Set"],
    [{ a: { b: NaN } }, "value.a.b is NaN"],
    [-Infinity, "value is -Infinity"],
    [[1, undefined], "value[1] is undefined"],
    [new Array(1), "value[0] is undefined"],
    [{ toJSON: () => 1 }, "value.toJSON is a function"],
    [{ link: new URL("file:///a") }, "value.link is an instance of URL"],
    [Object.create({ inherited: 1 }), "value is an instance of"],
    [Symbol("s"), "value is a symbol"],
  ])("refuses what would not arrive equal, by its path (%#)", (value, message) => {
    expect(() => json.encode(value)).toThrow(message);
  });

  it("refuses a value that contains itself, but not one that holds another twice", () => {
    const loop: unknown[] = [];
    loop.push(loop, loop);
    expect(() => json.encode(loop)).toThrow("value contains itself");
    const shared = { n: 1 };
    expect(json.decode(json.encode([shared, shared]))).toEqual([{ n: 1 }, { n: 1 }]);
  });

  it("takes undefined properties, and plain objects of another realm", () => {
    expect(json.decode(json.encode({ a: undefined, b: runInNewContext("({ c: [1] })") }))).toEqual({ b: { c: [1] } });
  });

  it("refuses to round an integer that another language sent", () => {
    for (const text of ["9007199254740993", '{"id":-1234567890123456789}', '["\\\\", 1234567890123456789]']) {
      expect(() => decode(text)).toThrow("too large for a JavaScript number");
    }
    expect(
      decode('["\\" 1234567890123456789", 9007199254740992, 0.12345678901234567890, 123456789012345680000]'),
    ).toEqual(['" 1234567890123456789', 2 ** 53, 0.12345678901234568, 1.2345678901234568e20]);
  });

  it("keeps broken text out of its error", () => {
    expect(() => decode("hunter2")).toThrow(/^value is not valid JSON(?!.*hunter2)/);
    expect(() => json.decode(Uint8Array.of(34, 0xff, 34))).toThrow("not valid JSON in UTF-8");
  });
});
