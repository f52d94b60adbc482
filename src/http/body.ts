import type { IncomingMessage } from "node:http";
import { isJsonType, textOf } from "../json/body.js";
import { type JsonValue, parseJson } from "../json/value.js";
import { BatonError } from "../model/errors.js";
import { MIB } from "../model/limits.js";
import { BadRequest } from "./failure.js";

/** Room for the largest chain or schedule in base64. */
export const MAX_BODY_BYTES = 8 * MIB;

/** A request with no body reads as an empty object. */
export async function readJsonBody(request: IncomingMessage): Promise<JsonValue> {
  const { "content-length": length, "content-type": type = "", "transfer-encoding": chunked } = request.headers;
  if (Number(length) > MAX_BODY_BYTES) throw tooLarge();
  const bytes = Number(length) > 0 || chunked ? await readBytes(request) : Buffer.alloc(0);
  if (bytes.length === 0) return parseJson("{}");
  // A form on another site cannot send this type.
  if (!isJsonType(type)) throw new BadRequest(415, "the body must be JSON: send Content-Type: application/json");
  const text = textOf(bytes);
  if (text === undefined) throw new BatonError("invalid_argument", "the body must be UTF-8, and not compressed");
  return parseJson(text.replace(/^\uFEFF/, ""));
}

function readBytes(request: IncomingMessage): Promise<Buffer> {
  if (request.readableEnded) {
    // What a parser made of it may have lost digits.
    throw new BatonError("internal", "the app has already read the body: mount Baton's handler before any body parser");
  }
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_BODY_BYTES) chunks.push(chunk);
      else if (chunks.splice(0).length > 0) reject(tooLarge());
    });
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("close", () => reject(new BatonError("cancelled", "the caller left before its body was complete")));
  });
}

function tooLarge(): BadRequest {
  return new BadRequest(413, `the body is over the limit of ${MAX_BODY_BYTES / MIB} MiB: send less in one request`);
}
