import { MIB } from "../../model/limits.js";

/** The most that a server takes in one request. */
export const MAX_REQUEST_BYTES = 64 * MIB;

/** The most that a gRPC client takes in one answer, unless it is told otherwise. */
export const DEFAULT_ANSWER_BYTES = 4 * MIB;

/** What the client aims for when it puts many things in one request. */
export const BATCH_BYTES = 4 * MIB;

/** A field's tag, and its length or number. */
const FIELD_BYTES = 12;

/** A close upper bound on a message's encoded size, found without copying its bytes. */
export function sizeOf(value: unknown): number {
  if (!value) return value === "" ? 3 : 0;
  if (typeof value === "string") return FIELD_BYTES + Buffer.byteLength(value);
  if (typeof value !== "object") return FIELD_BYTES;
  if (value instanceof Uint8Array) return FIELD_BYTES + value.length;
  let size = FIELD_BYTES;
  for (const part of value instanceof Map ? value : Object.values(value)) size += sizeOf(part);
  return size;
}

/** Splits items, in order, into batches within both limits. An item that is larger than `bytes` goes alone. */
export function splitBySize<Item>(items: readonly Item[], limits: { bytes: number; count?: number }): Item[][] {
  const batches: Item[][] = [];
  let batch: Item[] | undefined;
  let room = 0;
  for (const item of items) {
    const size = sizeOf(item);
    if (batch === undefined || size > room || batch.length === limits.count) {
      batches.push((batch = []));
      room = limits.bytes;
    }
    batch.push(item);
    room -= size;
  }
  return batches;
}
