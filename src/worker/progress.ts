import { inspect } from "node:util";
import { checkBytes } from "../model/check/values.js";
import { invalid, messageOf } from "../model/errors.js";
import { cut, LIMITS } from "../model/limits.js";
import type { Progress } from "../model/state.js";

/** Throws in the handler that made the report, because the call that carries it is shared with other attempts. */
export function toProgress(fraction: unknown, message: unknown, data: unknown): Progress {
  if (typeof fraction !== "number" || !(fraction >= 0 && fraction <= 1)) {
    throw invalid("progress.fraction", `is ${inspect(fraction)}, but must be a number from 0 to 1`);
  }
  if (message !== undefined && typeof message !== "string") {
    throw invalid("progress.message", `is of type ${typeof message}, but must be a string`);
  }
  return {
    fraction,
    message: message === undefined ? undefined : cut(message, LIMITS.messageBytes),
    data: data === undefined ? undefined : encodeData(data),
  };
}

function encodeData(data: unknown): Uint8Array {
  let bytes: Uint8Array;
  try {
    bytes = Buffer.from(JSON.stringify(data));
  } catch (error) {
    throw invalid("progress.data", `cannot be written as JSON: ${messageOf(error)}`);
  }
  checkBytes("progress.data", bytes, LIMITS.progressDataBytes);
  return bytes;
}
