// Between values and what a store holds.
import { sizeOf } from "../../model/body.js";
import type { Message } from "../../ports/broker.js";
import type { Indexing, Slot, StoredRecord, Version, Write } from "../../ports/store.js";
import { fromAttachment, isAttached, toAttachment } from "./bodies.js";
import type { Kind, Value } from "./kind.js";

export interface Stored<T> {
  readonly value: T;
  /** Missing if the value was spent, and its record deleted. */
  readonly version: Version | undefined;
  /** Known if this engine wrote it, which spares the next write from working it out again. */
  readonly indexing: Indexing | undefined;
}

export interface Change<T> {
  readonly write: Write;
  readonly bytes: number;
  /** For the engine to publish, if the write does not carry it. */
  readonly message: Message | undefined;
  /** Holds no large bytes and none of the caller's, so it is cheap to keep. */
  readonly after: Stored<T> | undefined;
}

export interface ChangeRequest<T> {
  readonly id: string;
  readonly before: Stored<T> | undefined;
  readonly value: T | undefined;
  readonly version: Version;
  readonly storePublishes: boolean;
}

export function toChange<T extends Value>(kind: Kind<T>, request: ChangeRequest<T>): Change<T> {
  const { id, before, value, version, storePublishes } = request;
  const key = kind.prefix + id;
  let expected: Write["expected"];
  if (before?.version !== undefined) {
    const { list, rank, dueAt } = before.indexing ?? kind.index(before.value);
    expected = { version: before.version, list, rank, dueAt };
  }
  if (value === undefined || kind.isSpent?.(value)) {
    const after = value && { value, version: undefined, indexing: undefined };
    return { write: { key, expected, next: undefined }, bytes: 0, message: undefined, after };
  }

  let light: T = value;
  let attachments: Partial<Record<Slot, Uint8Array | null>> | undefined;
  let bytes = 0;
  for (const slot of kind.slots) {
    const [body, old] = [value[slot], before?.value[slot]];
    if (typeof body === "number") continue;
    if (body === undefined || !isAttached(body)) {
      if (isAttached(old)) attachments = { ...attachments, [slot]: null };
      // The caller may reuse its array, or have cut it from a large one that must not be kept alive.
      if (body !== undefined && body !== old) light = { ...light, [slot]: Buffer.from(body) };
    } else {
      light = { ...light, [slot]: sizeOf(body) };
      if (body === old) continue;
      const attachment = toAttachment(body);
      attachments = { ...attachments, [slot]: attachment };
      bytes += attachment.length;
    }
  }
  const header = kind.encode(light);
  const indexing = kind.index(light);
  const { list, rank, dueAt } = indexing;
  const message = kind.message?.(value, before?.value);
  const next = { version, header, list, rank, dueAt, attachments };
  return {
    write: { key, expected, next, message: storePublishes ? message : undefined },
    bytes: bytes + header.length,
    message: storePublishes ? undefined : message,
    after: { value: light, version, indexing },
  };
}

export function fromRecord<T extends Value>(kind: Kind<T>, id: string, record: StoredRecord): Stored<T> {
  let value = kind.decode(id, record.header);
  if (record.attachments) {
    for (const slot of kind.slots) {
      const attachment = record.attachments[slot];
      if (attachment) value = { ...value, [slot]: fromAttachment(attachment) };
    }
  }
  return { value, version: record.version, indexing: undefined };
}
