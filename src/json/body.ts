// Payloads and results in JSON: inline where they are JSON, and in base64 where they are not.
import { isUtf8 } from "node:buffer";
import { Verbatim } from "./stringify.js";
import type { JsonValue } from "./value.js";

export function isJsonType(contentType: string): boolean {
  return /^[^;]*[/+]json\s*(;|$)/i.test(contentType);
}

/** The bytes as text, if they are UTF-8. */
export function textOf(bytes: Uint8Array): string | undefined {
  return isUtf8(bytes) ? Buffer.from(bytes).toString() : undefined;
}

export function isJsonBytes(bytes: Uint8Array): boolean {
  const text = textOf(bytes);
  return text !== undefined && isJson(text);
}

/** The field `name`, or `nameBase64`, or neither. A content type is only a claim, so the bytes are checked. */
export function bodyField(name: string, bytes: Uint8Array | undefined, contentType?: string): object {
  if (bytes === undefined) return {};
  const text = contentType === undefined || isJsonType(contentType) ? textOf(bytes) : undefined;
  if (text !== undefined && isJson(text)) return { [name]: new Verbatim(text) };
  return { [`${name}Base64`]: Buffer.from(bytes).toString("base64") };
}

/** Reads what `bodyField` writes. Null is a body like any other. */
export function readBody(holder: JsonValue, name: string): Uint8Array | undefined {
  const fields = holder.entries();
  const [inline, base64] = [fields.get(name), fields.get(`${name}Base64`)];
  if (!base64 || base64.type === "null") return inline && Buffer.from(inline.source);
  if (inline) base64.refuse(`cannot be given with ${name}`);
  const text = base64.string();
  const bytes = Buffer.from(text, "base64");
  // Node skips what is not base64, which would change the bytes unnoticed.
  return bytes.toString("base64") === text ? bytes : base64.expected("base64, with its padding");
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
