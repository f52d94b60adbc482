/** Turns a user's values into the bytes that Baton stores, and back. Both directions throw on what they cannot take. */
export interface Codec<Value = unknown> {
  /** Stored beside the bytes, so that a reader in any language knows what they are. */
  readonly contentType: string;
  encode(value: Value): Uint8Array;
  decode(bytes: Uint8Array): Value;
}
