// Small bodies travel in a record's header. Large ones are attached, so that a change of state does not rewrite them.
import { constants, deflateRawSync, inflateRawSync } from "node:zlib";
import type { Body } from "../../model/body.js";
import { KIB } from "../../model/limits.js";

const MOST_INLINE = 256;
const COMPRESS_FROM = 16 * KIB;
const SAMPLE = 4 * KIB;
/** Base64 of a file shrinks to three quarters, which is not worth the time. */
const WORTHWHILE = 2 / 3;

/** The first byte of an attachment. */
const RAW = 0;
const DEFLATED = 1;

export function isAttached(body: Body | undefined): boolean {
  return typeof body === "number" || (body !== undefined && body.length > MOST_INLINE);
}

export function toAttachment(bytes: Uint8Array): Uint8Array {
  // A sample tells cheaply whether the bytes are compressed or encrypted already.
  const shrinks = bytes.length >= COMPRESS_FROM && deflate(bytes.subarray(-SAMPLE)).length < SAMPLE * WORTHWHILE;
  return Buffer.concat(shrinks ? [Uint8Array.of(DEFLATED), deflate(bytes)] : [Uint8Array.of(RAW), bytes]);
}

export function fromAttachment(attachment: Uint8Array): Uint8Array {
  const rest = attachment.subarray(1);
  return attachment[0] === DEFLATED ? inflateRawSync(rest) : Buffer.from(rest);
}

function deflate(bytes: Uint8Array): Uint8Array {
  return deflateRawSync(bytes, { level: constants.Z_BEST_SPEED });
}
