import { textOf } from "../json/body.js";
import { type JsonValue, parseJson } from "../json/value.js";
import { invalid } from "../model/errors.js";

/** Other queues let users add fields of their own, so unknown ones pass. A field that is null counts as missing. */
export type JobFields = ReadonlyMap<string, JsonValue>;

export function parseJob(body: Uint8Array): JsonValue {
  const text = textOf(body);
  if (text === undefined) throw invalid("job", "is not UTF-8 text");
  return parseJson(text, { path: "job" });
}

export function fieldsOf(object: JsonValue | undefined): JobFields {
  return new Map([...(object?.entries() ?? [])].filter(([, value]) => value.type !== "null"));
}

/** The value's bytes, exactly as the producer wrote them. */
export function bytesOf(value: JsonValue): Uint8Array {
  return Buffer.from(value.source);
}
