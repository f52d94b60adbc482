import type { Instant } from "../model/time.js";
import type { Broker, Message } from "./broker.js";

/** Names a record: opaque, case-sensitive Unicode of 1 to 300 bytes with no control characters. */
export type Key = string;

/** Names one state of a record: 1 to 24 letters, digits, `-` and `_`. The engine makes them, and never reuses one. */
export type Version = string;

/** Where a record keeps large bytes, so that a change of state need not rewrite them. */
export const SLOTS = ["payload", "result", "checkpoint", "fallback"] as const;
export type Slot = (typeof SLOTS)[number];

/** Opaque bytes, 1 byte to 4 MiB each. */
export type Attachments = Readonly<Partial<Record<Slot, Uint8Array>>>;

/** Where a record can be found, other than by its key. Times and ranks are whole numbers from 0 to 2^48. */
export interface Indexing {
  /** The one list that the record is in, if any. A list's name is text like a key. */
  readonly list: string | undefined;
  /** Its place in that list. */
  readonly rank: number;
  /** When the engine must look at the record again, if ever. */
  readonly dueAt: Instant | undefined;
}

export interface Read {
  readonly key: Key;
  /** The attachments to read too. */
  readonly slots?: readonly Slot[];
}

export interface StoredRecord {
  readonly version: Version;
  readonly header: Uint8Array;
  /** Those that were asked for and exist, as of this very version. */
  readonly attachments?: Attachments;
}

/** The state that a write replaces. Its indexing is as it was written, which spares an adapter from looking it up. */
export interface Expected extends Indexing {
  readonly version: Version;
}

export interface NextRecord extends Indexing {
  readonly version: Version;
  /** Opaque bytes, 1 byte to 512 KiB, and about 200 for most records. */
  readonly header: Uint8Array;
  /** Bytes replace what a slot holds, `null` empties it, and a slot that is not named stays as it is. */
  readonly attachments?: Readonly<Partial<Record<Slot, Uint8Array | null>>>;
}

/** A compare-and-set on one record, with its attachments. At least one of `expected` and `next` is given. */
export interface Write {
  readonly key: Key;
  /** `undefined` demands that there is no such record. */
  readonly expected: Expected | undefined;
  /** `undefined` deletes the record, and leaves nothing of it behind. */
  readonly next: NextRecord | undefined;
  /** To publish on `Store.broker` if the write is applied. Given only to a store that has one. */
  readonly message?: Message;
}

/** `unknown`: the write was sent and its answer was lost. It may have been applied, and may yet be. */
export type WriteResult = "applied" | "conflict" | "unknown";

/** A place in a list or in the due index. Entries are ordered by rank, then by the UTF-8 bytes of the key. */
export interface Entry {
  readonly rank: number;
  readonly key: Key;
}

export interface ListQuery {
  readonly list: string;
  /** From 1 to 1,001. */
  readonly limit: number;
  readonly descending?: boolean;
  /** Start beyond this place, in the direction of travel. It need not be that of a record, and its key may be empty. */
  readonly after?: Entry;
}

export interface DueQuery {
  /** The latest due time to include. */
  readonly until: Instant;
  /** From 1 to 1,000. */
  readonly limit: number;
  readonly after?: Entry;
}

/**
 * Keeps versioned records, and knows nothing of what they mean.
 *
 * There is no transaction across records. `get` sees every write that has been answered. `due`, `list` and `count` may
 * trail by up to two seconds, but must come right by themselves, whatever process dies. Any number of calls may be in
 * flight, from any number of processes.
 *
 * A store connects, and reconnects for ever, by itself. While it has no connection, calls fail fast and are never sent
 * later. Calls reject with a `BatonError` whose one line names the server and never a password: `unavailable` if
 * waiting may help, `resource_exhausted` if the server is full, and `failed_precondition` if someone must act (a wrong
 * password, a missing privilege, or data of a newer format, which is left untouched).
 */
export interface Store {
  /** A broker on the same server, to which `commit` can publish in the same round trip. */
  readonly broker?: Broker;

  /**
   * For a server that works on one commit while this process prepares the next: how many writes are worth sending at
   * once. Without it, a commit holds all the writes of one turn of the event loop.
   */
  readonly commitSize?: number;

  /** Up to 1,000 records, in the order asked for. A key may repeat. */
  get(reads: readonly Read[]): Promise<(StoredRecord | undefined)[]>;

  /**
   * Up to 1,000 writes to different keys, of about 8 MiB in all, each applied or not on its own. Resolves once the applied
   * ones are stored. Rejects if none was sent, or if the server refused them all. A write that was refused among others
   * is `unknown`. A store that is nearly full should refuse only creates, so that its tasks can still finish.
   */
  commit(writes: readonly Write[]): Promise<WriteResult[]>;

  /**
   * Creates records and sends hints inside the user's open transaction, so that they take effect only if it commits.
   * Only a store that shares a database with its user has this. It refuses, as `invalid_argument`, anything that is not
   * its driver's connection in a transaction. A conflict leaves the transaction usable.
   */
  createWithin?(transaction: unknown, writes: readonly Write[], hints: readonly string[]): Promise<WriteResult[]>;

  /** Records by due time, earliest first. An entry's rank is its due time. A short page is the last. */
  due(query: DueQuery): Promise<Entry[]>;

  /** One page for each query. A short page is the last. */
  list(queries: readonly ListQuery[]): Promise<Entry[][]>;

  /** The size of every list that is not empty and whose name starts with `prefix`. Costs by lists, not by records. */
  count(prefix: string): Promise<Map<string, number>>;

  /**
   * Tells the listeners of every other store on this namespace, and perhaps this one's too. Up to 1,000 hints, each
   * text of at most 1,000 bytes with no control characters. A hint may be lost in a fault: the engine polls behind them.
   */
  hint(hints: readonly string[]): Promise<void>;

  /** Hears hints until the store closes, from the time the next `ping` resolves at the latest. Called at most once. */
  listen(listener: (hint: string) => void): void;

  /** Resolves if the store answers and can be used, with the server's time if it has a clock. */
  ping(): Promise<Instant | undefined>;

  /** Frees everything, promptly, even if the server is away. Safe to repeat. */
  close(): Promise<void>;
}
