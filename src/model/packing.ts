// Stored values are MessagePack, without extensions.
import { Packr } from "msgpackr";
import type { Target } from "./spec.js";

const settings = {
  useRecords: false,
  variableMapSize: true,
  encodeUndefinedAsNil: true,
  skipValues: [undefined],
  copyBuffers: true,
};
const packr = new Packr(settings);

/** Leaves out fields that are `undefined`. In an array, `undefined` comes back as `null`. */
export function pack(value: unknown): Uint8Array {
  return packr.pack(value);
}

export function unpack(bytes: Uint8Array): unknown {
  return packr.unpack(bytes);
}

export function packTarget(target: Target): Uint8Array {
  return pack(target);
}

export function unpackTarget(bytes: Uint8Array): Target {
  return unpack(bytes) as Target;
}
