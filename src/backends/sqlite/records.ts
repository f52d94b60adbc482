import type { Database, Statement } from "better-sqlite3";
import { SLOTS } from "../../ports/store.js";
import type { DueQuery, Entry, Key, ListQuery, Read, Slot, StoredRecord, Write } from "../../ports/store.js";
import { nameIn } from "./schema.js";

type Columns = [version: string, list: string | null, rank: number, due: number | null, header: Uint8Array];
type Page = Statement<[list: string, rank: number, key: Key, limit: number], Entry>;

const BEFORE_ALL: Entry = { rank: -1, key: "" };
const AFTER_ALL: Entry = { rank: Number.MAX_SAFE_INTEGER, key: "" };

/** The records of one namespace. The caller holds the transaction. */
export class RecordTable {
  readonly #select: Statement<[Key], [version: string, header: Buffer]>;
  readonly #insert: Statement<[...Columns, Key]>;
  readonly #update: Statement<[...Columns, Key, expected: string]>;
  readonly #delete: Statement<[Key, expected: string]>;
  readonly #attachment: Statement<[Key, Slot], Buffer>;
  readonly #attach: Statement<[Key, Slot, Uint8Array]>;
  readonly #detach: Statement<[Key, Slot]>;
  readonly #detachAll: Statement<[Key]>;
  readonly #resize: Statement<[list: string, by: number]>;
  readonly #dropIfEmpty: Statement<[list: string]>;
  readonly #sizes: Statement<[{ prefix: string }], [list: string, size: number]>;
  readonly #ascending: Page;
  readonly #descending: Page;
  readonly #due: Statement<[rank: number, key: Key, until: number, limit: number], Entry>;

  constructor(db: Database, namespace: string) {
    const records = nameIn(namespace, "records");
    const attachments = nameIn(namespace, "attachments");
    const lists = nameIn(namespace, "lists");
    this.#select = db.prepare(`SELECT version, header FROM ${records} WHERE key = ?`);
    this.#insert = db.prepare(`
      INSERT INTO ${records} (version, list, rank, due, header, key) VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING`);
    this.#update = db.prepare(`
      UPDATE ${records} SET version = ?, list = ?, rank = ?, due = ?, header = ? WHERE key = ? AND version = ?`);
    this.#delete = db.prepare(`DELETE FROM ${records} WHERE key = ? AND version = ?`);
    this.#attachment = db.prepare(`SELECT bytes FROM ${attachments} WHERE key = ? AND slot = ?`);
    this.#attach = db.prepare(`
      INSERT INTO ${attachments} VALUES (?, ?, ?) ON CONFLICT (key, slot) DO UPDATE SET bytes = excluded.bytes`);
    this.#detach = db.prepare(`DELETE FROM ${attachments} WHERE key = ? AND slot = ?`);
    this.#detachAll = db.prepare(`DELETE FROM ${attachments} WHERE key = ?`);
    this.#resize = db.prepare(`
      INSERT INTO ${lists} VALUES (?, ?) ON CONFLICT (list) DO UPDATE SET size = size + excluded.size`);
    this.#dropIfEmpty = db.prepare(`DELETE FROM ${lists} WHERE list = ? AND size = 0`);
    // No UTF-8 text holds the byte FF.
    this.#sizes = db.prepare(`SELECT list, size FROM ${lists} WHERE list >= @prefix AND list < @prefix || x'FF'`);
    this.#ascending = db.prepare(`
      SELECT rank, key FROM ${records} WHERE list = ? AND (rank, key) > (?, ?) ORDER BY rank, key LIMIT ?`);
    this.#descending = db.prepare(`
      SELECT rank, key FROM ${records} WHERE list = ? AND (rank, key) < (?, ?) ORDER BY rank DESC, key DESC LIMIT ?`);
    this.#due = db.prepare(`
      SELECT due AS rank, key FROM ${records} WHERE (due, key) > (?, ?) AND due <= ? ORDER BY due, key LIMIT ?`);
    this.#select.raw();
    this.#sizes.raw();
    this.#attachment.pluck();
  }

  read({ key, slots }: Read): StoredRecord | undefined {
    const row = this.#select.get(key);
    if (!row) return undefined;
    const attachments: Partial<Record<Slot, Uint8Array>> = {};
    for (const slot of slots ?? []) {
      const bytes = this.#attachment.get(key, slot);
      if (bytes) attachments[slot] = bytes;
    }
    return { version: row[0], header: row[1], attachments };
  }

  /** Whether each write was applied. */
  write(writes: readonly Write[]): boolean[] {
    const growth = new Map<string, number>();
    const grow = (list: string | undefined, by: number): void => {
      if (list !== undefined) growth.set(list, (growth.get(list) ?? 0) + by);
    };
    const applied = writes.map((write) => {
      if (!this.#compareAndSet(write)) return false;
      this.#writeAttachments(write);
      grow(write.expected?.list, -1);
      grow(write.next?.list, 1);
      return true;
    });
    for (const [list, by] of growth) {
      if (by !== 0) this.#resize.run(list, by);
      if (by < 0) this.#dropIfEmpty.run(list);
    }
    return applied;
  }

  due({ until, limit, after = BEFORE_ALL }: DueQuery): Entry[] {
    return this.#due.all(after.rank, after.key, until, limit);
  }

  list({ list, limit, descending = false, after = descending ? AFTER_ALL : BEFORE_ALL }: ListQuery): Entry[] {
    return (descending ? this.#descending : this.#ascending).all(list, after.rank, after.key, limit);
  }

  count(prefix: string): Map<string, number> {
    return new Map(this.#sizes.all({ prefix }));
  }

  #compareAndSet({ key, expected, next }: Write): boolean {
    if (!next) return this.#delete.run(key, expected?.version ?? "").changes > 0;
    const { version, list = null, rank, dueAt = null, header } = next;
    const { changes } = expected
      ? this.#update.run(version, list, rank, dueAt, header, key, expected.version)
      : this.#insert.run(version, list, rank, dueAt, header, key);
    return changes > 0;
  }

  #writeAttachments({ key, expected, next }: Write): void {
    if (!next) this.#detachAll.run(key);
    if (!next?.attachments) return;
    for (const slot of SLOTS) {
      const bytes = next.attachments[slot];
      if (bytes) this.#attach.run(key, slot, bytes);
      else if (bytes === null && expected) this.#detach.run(key, slot);
    }
  }
}
