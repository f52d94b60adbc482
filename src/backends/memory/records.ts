import { SLOTS } from "../../ports/store.js";
import type { DueQuery, Entry, Expected, Key, ListQuery, NextRecord } from "../../ports/store.js";
import type { Read, Slot, StoredRecord, Write } from "../../ports/store.js";
import { SortedEntries } from "./sorted-entries.js";

type Slots = Partial<Record<Slot, Uint8Array>>;

interface Kept extends Expected {
  readonly header: Uint8Array;
  readonly attachments: Slots;
}

/** The records of a memory backend and their indexes. Bytes are copied in and out, as a server's would be. */
export class Records {
  readonly #records = new Map<Key, Kept>();
  readonly #lists = new Map<string, SortedEntries>();
  readonly #due = new SortedEntries();

  read({ key, slots }: Read): StoredRecord | undefined {
    const kept = this.#records.get(key);
    if (!kept) return undefined;
    const record = { version: kept.version, header: Buffer.from(kept.header) };
    if (!slots?.length) return record;
    const attachments: Slots = {};
    for (const slot of slots) {
      const bytes = kept.attachments[slot];
      if (bytes) attachments[slot] = Buffer.from(bytes);
    }
    return { ...record, attachments };
  }

  /** Whether the write was applied. */
  write({ key, expected, next }: Write): boolean {
    const kept = this.#records.get(key);
    if (kept?.version !== expected?.version) return false;
    if (kept) this.#unindex(key, kept);
    if (next) this.#keep(key, next, kept?.attachments);
    else this.#records.delete(key);
    return true;
  }

  due({ until, limit, after }: DueQuery): Entry[] {
    return this.#due.page({ limit, after }).filter(({ rank }) => rank <= until);
  }

  list(query: ListQuery): Entry[] {
    return this.#lists.get(query.list)?.page(query) ?? [];
  }

  count(prefix: string): Map<string, number> {
    const counts = new Map<string, number>();
    for (const [name, list] of this.#lists) if (name.startsWith(prefix)) counts.set(name, list.size);
    return counts;
  }

  #keep(key: Key, next: NextRecord, before: Slots | undefined): void {
    const { version, list, rank, dueAt } = next;
    const attachments: Slots = {};
    for (const slot of SLOTS) {
      const given = next.attachments?.[slot];
      const bytes = given === undefined ? before?.[slot] : given && new Uint8Array(given);
      if (bytes) attachments[slot] = bytes;
    }
    this.#records.set(key, { version, list, rank, dueAt, header: new Uint8Array(next.header), attachments });
    if (dueAt !== undefined) this.#due.add({ rank: dueAt, key });
    if (list === undefined) return;
    const entries = this.#lists.get(list) ?? new SortedEntries();
    entries.add({ rank, key });
    this.#lists.set(list, entries);
  }

  #unindex(key: Key, { list, rank, dueAt }: Kept): void {
    if (dueAt !== undefined) this.#due.delete({ rank: dueAt, key });
    if (list === undefined) return;
    const entries = this.#lists.get(list);
    entries?.delete({ rank, key });
    if (entries?.size === 0) this.#lists.delete(list);
  }
}
