// What Postgres and MySQL each supply. The rest of this folder turns it into a broker and a store.
import type { Instant } from "../../model/time.js";
import type { Lane, Message, ReceiveRequest } from "../../ports/broker.js";
import type { DueQuery, Entry, ListQuery, Read, StoredRecord, Write } from "../../ports/store.js";
import type { Diagnosis } from "./failure.js";
import type { Settings } from "./settings.js";

export interface Schema {
  /** The stored format and the server's time, or `undefined` if the tables are not all there yet. */
  inspect(): Promise<{ readonly format: number; readonly now: Instant } | undefined>;
  /** Safe when many processes do it at once: the losers' failures are worth repeating. */
  create(): Promise<void>;
  /** The server's settings that can lose a committed write, each as `name = value`. */
  risks(): Promise<string[]>;
}

export interface RecordTable {
  get(reads: readonly Read[]): Promise<(StoredRecord | undefined)[]>;
  /** One transaction, with the counts and messages of the applied writes. Answers whether each was applied. */
  commit(writes: readonly Write[]): Promise<boolean[]>;
  due(query: DueQuery): Promise<Entry[]>;
  list(queries: readonly ListQuery[]): Promise<Entry[][]>;
}

/** A commit appends a row for each list that it grows or shrinks, so no two writers ever wait for one counter. */
export interface CountTable {
  sum(prefix: string): Promise<Map<string, number>>;
  /** Replaces each list's rows by their sum, and leaves alone those that another process is folding. */
  fold(): Promise<void>;
}

/** A message that has left the table, with the place that it had there. */
export interface Taken extends Message {
  readonly id: number;
}

export interface MessageTable {
  put(messages: readonly Message[]): Promise<void>;
  putBack(messages: readonly Taken[]): Promise<void>;
  take(request: ReceiveRequest): Promise<Taken[]>;
  /** Those of the queues that have a message. */
  filled(queues: readonly string[]): Promise<string[]>;
  /** Stops counting a lane at `most`. */
  depth(lanes: readonly Lane[], most: number): Promise<number[]>;
  /** Clears away what taken messages leave behind, where the server would be slow to. */
  readonly sweep?: () => Promise<void>;
}

export interface HintRow {
  readonly id: number;
  /** Hints, with a line break between them. */
  readonly lines: string;
}

export interface HintQuery {
  readonly after: number;
  /** Earlier ids to read too. */
  readonly missing: readonly number[];
  readonly limit: number;
}

export interface HintTable {
  send(lines: string): Promise<void>;
  /** The highest id, or zero. */
  last(): Promise<number>;
  /** By rising id. */
  read(query: HintQuery): Promise<HintRow[]>;
  prune(olderThanSeconds: number): Promise<void>;
}

/** One namespace, on one connection. */
export interface Tables {
  readonly schema: Schema;
  readonly records: RecordTable;
  readonly counts: CountTable;
  readonly messages: MessageTable;
  readonly hints: HintTable;
}

/** One connection to the server. */
export interface Link {
  readonly tables: Promise<Tables>;
  isAlive(): boolean;
  /** Takes effect at once, whatever the connection is doing. */
  destroy(): void;
}

export interface DoorbellListener {
  /** There are new hints, or some news may have been missed. */
  look(): void;
  ready(queue: string): void;
}

/** The server's own way to tell processes of news, which spares them from polling fast. */
export interface Doorbell {
  isListening(): boolean;
  listen(listener: DoorbellListener): void;
  /** Tells other processes that these queues have messages. */
  ring(queues: Iterable<string>): void;
  /** Resolves once what was rung has been sent, or very soon anyway. */
  flush(): Promise<void>;
  close(): void;
}

/** Creates records, and sends hints unless `lines` is empty. Answers whether each key was free. */
export type CreateWithin = (writes: readonly Write[], lines: string) => Promise<boolean[]>;

export interface Dialect {
  /** How messages name the server. */
  readonly name: string;
  readonly settings: Settings;
  readonly doorbell?: Doorbell;
  dial(): Link;
  diagnose(error: unknown): Diagnosis;
  /** Refuses, now or in the call that it returns, what is not the driver's connection in a transaction. */
  join(transaction: object): CreateWithin;
}

/** The format of the tables that this version of Baton reads and writes. */
export const FORMAT = 1;

/** Names a namespace's schema, or starts the names of its tables. Whatever the namespace, it is clear of the user's. */
export function prefixOf(namespace: string): string {
  return namespace === "baton" ? namespace : `baton_${namespace}`;
}

/** Where a page starts when it is given no place: beyond every rank, against the direction of travel. */
export function startOf({ after, descending }: Pick<ListQuery, "after" | "descending">): Entry {
  return after ?? { rank: descending ? Number.MAX_SAFE_INTEGER : -1, key: "" };
}
