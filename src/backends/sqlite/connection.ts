import type { Database, Statement } from "better-sqlite3";
import { BatonError } from "../../model/errors.js";
import { MIB } from "../../model/limits.js";
import type { Millis } from "../../model/time.js";
import { sleep, systemClock } from "../../ports/clock.js";
import type { Write } from "../../ports/store.js";
import { explain, isBusy } from "./failures.js";
import { lackOfRoom } from "./headroom.js";
import { Lookout } from "./lookout.js";
import { createSchema, hasSchema } from "./schema.js";
import type { Topic } from "./signals.js";
import { Tables } from "./tables.js";
import type { SqliteTarget } from "./target.js";

type Work<T> = (tables: Tables) => T;

interface Session {
  readonly tables: Tables;
  readonly control: Readonly<Record<"read" | "write" | "commit" | "rollback", Statement<[]>>>;
  synchronous?: SqliteTarget["synchronous"];
  /** The last signal that was heard, once there is a listener. */
  heard?: number;
}

const LONGEST_LOCK_PAUSE: Millis = 20;

/** What a broker and a store share: one connection, which waits for locks without blocking the event loop. */
export class SqliteConnection {
  readonly name: string;
  readonly namespace: string;
  readonly #target: SqliteTarget;
  readonly #listeners = new Map<Topic, (line: string) => void>();
  #session: Session | undefined;
  #lookout: Lookout | undefined;
  /** The last of the writes that wait for the lock. Later ones line up behind it. */
  #lastInLine: Promise<unknown> | undefined;
  #closed = false;

  constructor(target: SqliteTarget, namespace: string) {
    this.name = `SQLite at ${target.path}`;
    this.namespace = namespace;
    this.#target = target;
    // The tables should exist before the user's own transaction takes the lock. A failure is met again by each call.
    this.#attempt(() => this.#open());
  }

  /** Runs `work` on one snapshot. */
  read<T>(work: Work<T>): Promise<T> {
    return this.#persist(() => this.#transact("read", work), this.#deadline());
  }

  /** A write that is not `durable` may be undone by a power cut, and saves a sync of the disk. */
  write<T>(work: Work<T>, { durable }: { readonly durable: boolean }): Promise<T> {
    const deadline = this.#deadline();
    const run = (): T => this.#writeNow(work, durable ? this.#target.synchronous : "NORMAL");
    const outcome = this.#lastInLine ? undefined : this.#attempt(run);
    if (outcome && "value" in outcome) return Promise.resolve(outcome.value);
    if (outcome && !isBusy(outcome.error)) return Promise.reject(explain(this.name, outcome.error));

    const result = Promise.resolve(this.#lastInLine).then(() => this.#persist(run, deadline));
    const place = Promise.allSettled([result]).then(() => {
      if (this.#lastInLine === place) this.#lastInLine = undefined;
    });
    this.#lastInLine = place;
    return result;
  }

  /** Resolves if the database can be used, once every listener hears what is sent from now on. */
  async ping(): Promise<void> {
    await this.#persist(() => {
      try {
        if (!hasSchema(this.#open().tables.db, this.namespace)) this.#disconnect();
      } catch (error) {
        if (error instanceof BatonError) this.#disconnect();
        throw error;
      }
      this.#hear();
    }, this.#deadline());
  }

  /** Why these writes may create no record, if they may not. */
  refusalOf(writes: readonly Write[], db: Database): BatonError | undefined {
    return writes.every(({ expected }) => expected) ? undefined : lackOfRoom(db, this.#target);
  }

  listen(topic: Topic, listener: (line: string) => void): void {
    this.#listeners.set(topic, listener);
    this.#lookout ??= new Lookout(`${this.#target.path}-wal`, () => this.#look());
    this.#look();
  }

  mute(topic: Topic): void {
    this.#listeners.delete(topic);
  }

  close(): void {
    this.#closed = true;
    this.#lookout?.stop();
    this.#disconnect();
  }

  #open(): Session {
    if (this.#closed) throw new BatonError("unavailable", `The connection to ${this.name} is closed`);
    if (this.#session) return this.#session;
    const db = this.#target.connect();
    try {
      // Data of a newer format is refused before anything is changed.
      const exists = hasSchema(db, this.namespace);
      db.pragma("journal_mode = WAL");
      db.pragma(`journal_size_limit = ${String(64 * MIB)}`);
      if (!exists) createSchema(db, this.namespace);
      const control = {
        read: db.prepare<[]>("BEGIN"),
        write: db.prepare<[]>("BEGIN IMMEDIATE"),
        commit: db.prepare<[]>("COMMIT"),
        rollback: db.prepare<[]>("ROLLBACK"),
      };
      return (this.#session = { tables: new Tables(db, this.namespace), control });
    } catch (error) {
      db.close();
      throw error;
    }
  }

  #disconnect(): void {
    this.#session?.tables.db.close();
    this.#session = undefined;
  }

  #transact<T>(kind: "read" | "write", work: Work<T>): T {
    const { tables, control } = this.#open();
    control[kind].run();
    try {
      const value = work(tables);
      control.commit.run();
      return value;
    } finally {
      if (tables.db.inTransaction) control.rollback.run();
    }
  }

  #writeNow<T>(work: Work<T>, synchronous: SqliteTarget["synchronous"]): T {
    const session = this.#open();
    const { db, signals } = session.tables;
    if (session.synchronous !== synchronous) db.exec(`PRAGMA synchronous = ${synchronous}`);
    session.synchronous = synchronous;
    const sentBefore = signals.sent;
    const value = this.#transact("write", work);
    if (signals.sent !== sentBefore && this.#lookout) this.#look();
    return value;
  }

  #attempt<T>(run: () => T): { value: T } | { error: unknown } {
    try {
      return { value: run() };
    } catch (error) {
      return { error };
    }
  }

  async #persist<T>(run: () => T, deadline: Millis): Promise<T> {
    for (let tries = 0; ; tries++) {
      const outcome = this.#attempt(run);
      if ("value" in outcome) return outcome.value;
      if (!isBusy(outcome.error) || systemClock.elapsed() >= deadline) throw explain(this.name, outcome.error);
      await sleep(systemClock, Math.random() * Math.min(2 + tries / 10, LONGEST_LOCK_PAUSE));
    }
  }

  #deadline(): Millis {
    return systemClock.elapsed() + this.#target.timeout;
  }

  /** Whether there was news. A failure only puts it off until the next look. */
  #look(): boolean {
    const outcome = this.#attempt(() => this.#hear());
    return "value" in outcome && outcome.value;
  }

  /** Listeners run after the current call, so that they cannot start a transaction inside it. */
  #hear(): boolean {
    const session = this.#open();
    if (!this.#lookout) return false;
    const { signals } = session.tables;
    const news = signals.since((session.heard ??= signals.latest()));
    for (const { id, topic, lines } of news) {
      session.heard = id;
      queueMicrotask(() => {
        for (const line of lines.split("\n")) this.#listeners.get(topic)?.(line);
      });
    }
    return news.length > 0;
  }
}
