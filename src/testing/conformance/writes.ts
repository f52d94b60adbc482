import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { SLOTS } from "../../ports/store.js";
import type { Key, NextRecord, Slot, Store, Write } from "../../ports/store.js";

export const LATEST = 2 ** 48;

/** A write that leaves a record behind. */
export interface Put extends Write {
  readonly next: NextRecord;
}

export function create(key: Key, fields: Partial<NextRecord> = {}): Put {
  const version = randomBytes(9).toString("base64url");
  const blank = { version, header: Buffer.from(version), list: undefined, rank: 0, dueAt: undefined };
  return { key, expected: undefined, next: { ...blank, ...fields } };
}

export function remove({ key, next: { version, list, rank, dueAt } }: Put): Write {
  return { key, expected: { version, list, rank, dueAt }, next: undefined };
}

/** Keeps the record's indexing, except for what `fields` name. */
export function update(before: Put, fields: Partial<NextRecord> = {}): Put {
  const { list, rank, dueAt } = before.next;
  return { ...create(before.key, { list, rank, dueAt, ...fields }), expected: remove(before).expected };
}

export async function apply(store: Store, ...writes: readonly Write[]): Promise<void> {
  assert.deepEqual(
    await store.commit(writes),
    writes.map(() => "applied"),
  );
}

export async function versionsOf(store: Store, ...keys: readonly Key[]): Promise<(string | undefined)[]> {
  return (await store.get(keys.map((key) => ({ key })))).map((record) => record?.version);
}

/** A record's attachments as text. */
export async function attachmentsOf(store: Store, key: Key, slots: readonly Slot[] = SLOTS): Promise<object> {
  const [record] = await store.get([{ key, slots }]);
  const texts: Partial<Record<Slot, string>> = {};
  for (const slot of SLOTS) {
    const bytes = record?.attachments?.[slot];
    if (bytes !== undefined) texts[slot] = Buffer.from(bytes).toString();
  }
  return texts;
}

export function assertBytes(actual: Uint8Array | undefined, expected: Uint8Array): void {
  assert.ok(actual && Buffer.compare(actual, expected) === 0, `${String(expected.length)} bytes came back changed`);
}
