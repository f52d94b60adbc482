import type { Database } from "better-sqlite3";
import type { Message } from "../../ports/broker.js";
import type { Write, WriteResult } from "../../ports/store.js";
import { MessageTable } from "./messages.js";
import { RecordTable } from "./records.js";
import { SignalTable } from "./signals.js";

/** One namespace, as prepared on one connection. */
export class Tables {
  readonly records: RecordTable;
  readonly messages: MessageTable;
  readonly signals: SignalTable;

  constructor(
    readonly db: Database,
    namespace: string,
  ) {
    this.records = new RecordTable(db, namespace);
    this.signals = new SignalTable(db, namespace);
    this.messages = new MessageTable(db, namespace, this.signals);
  }

  /** The caller holds the transaction. With a `refusal`, only records that exist already are written. */
  commit(writes: readonly Write[], refusal?: Error): WriteResult[] {
    if (!refusal) return this.#apply(writes);
    const allowed = new Set(writes.filter(({ key, expected }) => expected ?? this.records.read({ key })));
    if (allowed.size === 0) throw refusal;
    const results = this.#apply([...allowed]);
    return writes.map((write) => (allowed.has(write) ? results.shift() : undefined) ?? "unknown");
  }

  #apply(writes: readonly Write[]): WriteResult[] {
    const applied = this.records.write(writes);
    const messages: Message[] = [];
    const results = writes.map(({ message }, index) => {
      if (!applied[index]) return "conflict";
      if (message) messages.push(message);
      return "applied";
    });
    this.messages.put(messages, "back");
    return results;
  }
}
