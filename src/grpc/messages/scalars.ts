// Single values, to and from the wire. These refuse only what the other side could not represent: the rules are the
// engine's. `field` names the value in an error.
import type { Duration } from "../../gen/google/protobuf/duration.js";
import type { Timestamp } from "../../gen/google/protobuf/timestamp.js";
import { invalid, quote } from "../../model/errors.js";
import type { Tags } from "../../model/spec.js";
import { type Instant, type Millis, SECOND } from "../../model/time.js";

const NANOS_PER_MILLI = 1e6;
const NANOS_PER_SECOND = 1e9;
const MAX_UINT32 = 2 ** 32 - 1;

// The ranges that protobuf defines: 10,000 years either way, and the years 1 to 9999.
const MAX_DURATION_SECONDS = 315_576_000_000;
const MIN_TIMESTAMP_SECONDS = -62_135_596_800;
const MAX_TIMESTAMP_SECONDS = 253_402_300_799;

export function required<Value>(value: Value | undefined, field: string): Value {
  if (value === undefined) throw invalid(field, "is missing");
  return value;
}

export function encodeDuration(millis: Millis | undefined, field: string): Duration | undefined {
  if (millis === undefined) return undefined;
  if (!Number.isFinite(millis) || Math.abs(millis) > MAX_DURATION_SECONDS * SECOND) {
    throw invalid(field, `is ${millis}, but must be a number of milliseconds under 10,000 years`);
  }
  return { seconds: BigInt(Math.trunc(millis / SECOND)), nanos: Math.trunc((millis % SECOND) * NANOS_PER_MILLI) };
}

/** Rounds away from zero, so that a tiny duration keeps its sign. */
export function decodeDuration(duration: Duration | undefined, field: string): Millis | undefined {
  if (duration === undefined) return undefined;
  const { nanos } = duration;
  const seconds = Number(duration.seconds);
  if (Math.abs(seconds) > MAX_DURATION_SECONDS || Math.abs(nanos) >= NANOS_PER_SECOND || seconds * nanos < 0) {
    throw invalid(field, `has ${duration.seconds} seconds and ${nanos} nanos, which is not a valid Duration`);
  }
  return seconds * SECOND + Math.sign(nanos) * Math.ceil(Math.abs(nanos) / NANOS_PER_MILLI);
}

export function encodeTime(time: Instant | undefined, field: string): Timestamp | undefined {
  if (time === undefined) return undefined;
  const seconds = Math.floor(time / SECOND);
  if (!(seconds >= MIN_TIMESTAMP_SECONDS && seconds <= MAX_TIMESTAMP_SECONDS)) {
    throw invalid(field, `is ${time}, but must be a time in the years 1 to 9999, as milliseconds since 1970`);
  }
  return { seconds: BigInt(seconds), nanos: Math.floor(time - seconds * SECOND) * NANOS_PER_MILLI };
}

export function decodeTime(time: Timestamp | undefined, field: string): Instant | undefined {
  if (time === undefined) return undefined;
  const { nanos } = time;
  const seconds = Number(time.seconds);
  if (seconds < MIN_TIMESTAMP_SECONDS || seconds > MAX_TIMESTAMP_SECONDS || nanos < 0 || nanos >= NANOS_PER_SECOND) {
    throw invalid(field, `has ${time.seconds} seconds and ${nanos} nanos, which is not a time in the years 1 to 9999`);
  }
  return seconds * SECOND + Math.floor(nanos / NANOS_PER_MILLI);
}

export function decodeRequiredTime(time: Timestamp | undefined, field: string): Instant {
  return required(decodeTime(time, field), field);
}

/** UTF-8 would silently turn half a surrogate pair into another character, and so into another name. */
export function encodeText(text: string, field: string): string {
  if (typeof text !== "string") throw invalid(field, `is ${String(text)}, but must be a string`);
  if (!text.isWellFormed()) throw invalid(field, `is ${quote(text)}, but must be well-formed Unicode`);
  return text;
}

export function encodeTexts(texts: readonly string[] | undefined, field: string): string[] {
  return texts?.map((text, index) => encodeText(text, `${field}[${index}]`)) ?? [];
}

/** For a field in which the wire takes empty to mean the default. */
export function encodeOptionalText(text: string | undefined, field: string): string {
  if (text === "") throw invalid(field, "is empty: give it a value, or leave it out");
  return text === undefined ? "" : encodeText(text, field);
}

export function encodeCount(count: number | undefined, field: string, least = 0): number | undefined {
  if (count === undefined || (Number.isInteger(count) && count >= least && count <= MAX_UINT32)) return count;
  throw invalid(field, `is ${count}, but must be a whole number from ${least} to ${MAX_UINT32}`);
}

/** For a field in which the wire takes zero to mean the default. */
export function encodeOptionalCount(count: number | undefined, field: string): number {
  return encodeCount(count, field, 1) ?? 0;
}

export function encodeBytes(bytes: Uint8Array | undefined, field: string): Uint8Array | undefined {
  if (bytes === undefined || bytes instanceof Uint8Array) return bytes;
  throw invalid(field, "must be a Uint8Array");
}

export function encodeTags(tags: Tags | undefined, field: string): Map<string, string> {
  const entries = new Map<string, string>();
  for (const [name, value] of Object.entries(tags ?? {})) {
    entries.set(encodeText(name, field), encodeText(value, `${field}[${quote(name)}]`));
  }
  return entries;
}

export function decodeTags(tags: ReadonlyMap<string, string>): Tags | undefined {
  return tags.size === 0 ? undefined : Object.fromEntries(tags);
}
