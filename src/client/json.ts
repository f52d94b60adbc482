import type { Codec } from "../model/codec.js";
import { invalid, quote } from "../model/errors.js";
import { JSON_CONTENT_TYPE } from "../model/spec.js";

/** How a codec's error names the value that it was given. The caller puts the real field in its place. */
export const VALUE = "value";

const MAX_DEPTH = 1000;
const utf8 = new TextDecoder("utf-8", { fatal: true });

/** JSON that arrives equal or not at all. A property that is `undefined` is left out, and so still reads as that. */
export const json: Codec = {
  contentType: JSON_CONTENT_TYPE,

  encode(value) {
    const loss = findLoss(value, 0);
    if (loss === undefined) return Buffer.from(JSON.stringify(value));
    if (loss.path.length > MAX_DEPTH) {
      throw invalid(VALUE, `contains itself, or is nested more than ${MAX_DEPTH} deep, which JSON cannot carry`);
    }
    throw invalid(
      pathFrom(VALUE, loss.path.reverse()),
      `is ${loss.what}, which JSON cannot carry: send ${loss.instead}, or use another codec`,
    );
  },

  decode(bytes) {
    let text: string;
    let value: unknown;
    try {
      text = utf8.decode(bytes);
      value = JSON.parse(text);
    } catch {
      // The parser's own message quotes the text, which must stay out of logs.
      throw invalid(VALUE, "is not valid JSON in UTF-8: correct it, or give it its true content type");
    }
    if (holdsInexactInteger(text)) {
      throw invalid(VALUE, "holds an integer too large for a JavaScript number: send a string, or use another codec");
    }
    return value;
  },
};

/** The way to a nested value, as JavaScript would write it. */
export function pathFrom(root: string, keys: readonly PropertyKey[]): string {
  return keys.reduce<string>((path, key) => {
    if (typeof key !== "string") return `${path}[${String(key)}]`;
    return /^[A-Za-z_$][\w$]{0,79}$/.test(key) ? `${path}.${key}` : `${path}[${quote(key)}]`;
  }, root);
}

/** Also true of an object from another realm, such as a test runner's sandbox. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  return Object.getPrototypeOf(prototype) === null && "isPrototypeOf" in value;
}

interface Loss {
  readonly what: string;
  readonly instead: string;
  /** Innermost first. It is built on the way out, so a sound value costs no allocation. */
  readonly path: PropertyKey[];
}

function findLoss(value: unknown, depth: number): Loss | undefined {
  if (typeof value === "string" || typeof value === "boolean" || value === null || Number.isFinite(value)) {
    return undefined;
  }
  if (depth > MAX_DEPTH) return describeLoss(value);
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const loss = findLoss(value[index], depth + 1);
      if (loss !== undefined) return within(index, loss);
    }
    return undefined;
  }
  if (!isPlainObject(value)) return describeLoss(value);
  for (const key in value) {
    const loss = value[key] === undefined ? undefined : findLoss(value[key], depth + 1);
    if (loss !== undefined) return within(key, loss);
  }
  return undefined;
}

function within(key: PropertyKey, loss: Loss): Loss {
  loss.path.push(key);
  return loss;
}

function describeLoss(value: unknown): Loss {
  const loss = (what: string, instead: string): Loss => ({ what, instead, path: [] });
  if (value === undefined || typeof value === "number") return loss(String(value), "null");
  if (typeof value === "bigint") return loss("a BigInt", "a string");
  if (typeof value !== "object" || value === null) return loss(`a ${typeof value}`, "plain data");
  if (value instanceof Date) return loss("a Date", "an ISO string");
  if (value instanceof Map) return loss("a Map", "an object");
  if (value instanceof Set) return loss("a Set", "an array");
  if (value instanceof ArrayBuffer || ArrayBuffer.isView(value)) return loss("binary data", "base64");
  const maker: unknown = value.constructor;
  return loss(`an instance of ${(typeof maker === "function" && maker.name) || "a class"}`, "a plain object");
}

/** Another language may send a 64-bit id, which parsing would quietly turn into a different one. */
function holdsInexactInteger(text: string): boolean {
  if (!/\d{16}/.test(text)) return false;
  for (const [token] of text.replace(/\\./g, "").matchAll(/"[^"]*"|\d[\d.eE+-]*/g)) {
    if (token.length < 16 || /\D/.test(token)) continue;
    const parsed = Number(token);
    if (String(parsed) !== token && (!Number.isFinite(parsed) || BigInt(parsed) !== BigInt(token))) return true;
  }
  return false;
}
