// Which codec writes a value, and which reads it back.
import type { Codec } from "../model/codec.js";
import { BatonError, invalid, messageOf, quote } from "../model/errors.js";
import { JSON_CONTENT_TYPE } from "../model/spec.js";
import { json, VALUE } from "./json.js";

/** Of several, the first writes. Each reads what bears its content type. */
export type CodecChoice = Codec | readonly Codec[];

export const NO_BYTES = new Uint8Array(0);

/** A registered symbol, because a handlers file may load its own copy of the bytes codec. */
const RAW = Symbol.for("baton.raw");

/** Raw bytes. A task that asks for them gets them whatever their content type. */
export const bytes: Codec<Uint8Array> = {
  ...{ [RAW]: true },
  contentType: "application/octet-stream",
  // Both directions copy, so that a buffer that its owner reuses cannot change a stored task.
  encode(value) {
    if (!(value instanceof Uint8Array)) throw invalid(VALUE, "must be a Uint8Array or a Buffer, for the bytes codec");
    return new Uint8Array(value);
  },
  decode: (stored) => new Uint8Array(stored),
};

export function isCodec(value: unknown): value is Codec {
  if (typeof value !== "object" || value === null || !("encode" in value && "decode" in value)) return false;
  return "contentType" in value && typeof value.contentType === "string";
}

export function listCodecs(choice: CodecChoice | undefined): readonly Codec[] {
  const codecs = [choice ?? []].flat();
  if (!codecs.every(isCodec)) throw invalid("codec", "must be an object with contentType, encode and decode");
  return codecs;
}

/** Codecs in order of preference, with JSON and raw bytes behind them. */
export class Codecs {
  readonly writer: Codec;
  readonly #preferred: readonly Codec[];

  constructor(preferred: readonly Codec[]) {
    this.#preferred = preferred;
    this.writer = preferred[0] ?? json;
  }

  /** These, behind some that are preferred to them. */
  behind(preferred: readonly Codec[]): Codecs {
    return preferred.length === 0 ? this : new Codecs([...preferred, ...this.#preferred]);
  }

  encode(value: unknown, field: string): Uint8Array {
    try {
      const encoded: unknown = this.writer.encode(value);
      if (encoded instanceof Uint8Array) return encoded;
      throw new TypeError("the codec must return a Uint8Array");
    } catch (error) {
      throw blame(error, field, `could not be encoded as ${this.writer.contentType}`);
    }
  }

  /** No bytes at all, and empty JSON, stand for `undefined`. */
  decode(stored: Uint8Array | undefined, contentType: string | undefined, field: string): unknown {
    if (stored === undefined) return undefined;
    const type = contentType || JSON_CONTENT_TYPE;
    const reader = this.#readerOf(type);
    if (stored.length === 0 && type === JSON_CONTENT_TYPE && !(reader && RAW in reader)) return undefined;
    if (reader === undefined) {
      throw invalid(field, `has the content type ${quote(type)}: give the task or the connection a codec for it`);
    }
    try {
      return reader.decode(stored);
    } catch (error) {
      throw blame(error, field, `could not be decoded as ${reader.contentType}`);
    }
  }

  /** For values of no declared type: what cannot be decoded is shown as the bytes that it is. */
  inspect(stored: Uint8Array | undefined, contentType: string | undefined): unknown {
    try {
      return this.decode(stored, contentType, VALUE);
    } catch {
      return stored;
    }
  }

  #readerOf(contentType: string): Codec | undefined {
    if (this.writer.contentType === contentType || RAW in this.writer) return this.writer;
    const preferred = this.#preferred.find((codec) => codec.contentType === contentType);
    if (preferred !== undefined) return preferred;
    if (/^application\/([^;]+\+)?json\s*(;|$)/i.test(contentType)) return json;
    return contentType === bytes.contentType ? bytes : undefined;
  }
}

function blame(error: unknown, field: string, problem: string): BatonError {
  if (error instanceof BatonError && error.field?.startsWith(VALUE)) {
    return invalid(field + error.field.slice(VALUE.length), error.message.slice(error.field.length + 1));
  }
  return new BatonError("invalid_argument", `${field} ${problem}: ${messageOf(error)}`, { field, cause: error });
}
