import type { Database, Statement } from "better-sqlite3";
import { SECOND, type Millis } from "../../model/time.js";
import { nameIn } from "./schema.js";

/** A "ready" line is the name of a queue that has stopped being empty. */
export type Topic = "hint" | "ready";

export interface Signal {
  readonly id: number;
  readonly topic: Topic;
  readonly lines: string;
}

const KEPT_FOR: Millis = 10 * SECOND;

/** A short log through which processes tell each other things. Its newest row stays, so that ids only ever rise. */
export class SignalTable {
  /** How many signals this connection has sent. */
  sent = 0;
  readonly #insert: Statement<[sent: number, Topic, lines: string]>;
  readonly #prune: Statement<[oldest: number, newest: number]>;
  readonly #latest: Statement<[], { id: number | null }>;
  readonly #since: Statement<[id: number], Signal>;

  constructor(db: Database, namespace: string) {
    const signals = nameIn(namespace, "signals");
    this.#insert = db.prepare(`INSERT INTO ${signals} (sent, topic, lines) VALUES (?, ?, ?)`);
    this.#prune = db.prepare(`
      DELETE FROM ${signals} WHERE id < (SELECT id FROM ${signals} WHERE sent BETWEEN ? AND ? ORDER BY id LIMIT 1)`);
    this.#latest = db.prepare(`SELECT max(id) AS id FROM ${signals}`);
    this.#since = db.prepare(`SELECT id, topic, lines FROM ${signals} WHERE id > ? ORDER BY id`);
  }

  send(topic: Topic, lines: readonly string[]): void {
    if (lines.length === 0) return;
    const now = Date.now();
    this.#insert.run(now, topic, lines.join("\n"));
    this.#prune.run(now - KEPT_FOR, now + KEPT_FOR);
    this.sent++;
  }

  latest(): number {
    return this.#latest.get()?.id ?? 0;
  }

  since(id: number): Signal[] {
    return this.#since.all(id);
  }
}
