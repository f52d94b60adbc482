import type { Database } from "better-sqlite3";
import { BatonError, quote } from "../../model/errors.js";

const FORMAT = 1;

/** The quoted name of one of a namespace's tables or indexes. The colon keeps it clear of the user's own. */
export function nameIn(namespace: string, name: string): string {
  return `"${namespace}:${name}"`;
}

/** Whether the namespace has its tables. Throws if they are of another format. */
export function hasSchema(db: Database, namespace: string): boolean {
  if (!db.prepare("SELECT 1 FROM sqlite_master WHERE name = ?").get(`${namespace}:format`)) return false;
  const format = db
    .prepare(`SELECT version FROM ${nameIn(namespace, "format")}`)
    .pluck()
    .get();
  if (format === FORMAT) return true;
  throw new BatonError(
    "failed_precondition",
    `SQLite at ${db.name} holds the namespace ${quote(namespace)} in format ${String(format)}, ` +
      `and this version of Baton reads format ${String(FORMAT)}: upgrade Baton`,
  );
}

/** Safe when many processes do it at once: each looks again once it has the write lock. */
export function createSchema(db: Database, namespace: string): void {
  const name = (table: string): string => nameIn(namespace, table);
  const create = db.transaction(() => {
    if (hasSchema(db, namespace)) return;
    db.exec(`
      CREATE TABLE ${name("format")} (version INTEGER NOT NULL);
      INSERT INTO ${name("format")} VALUES (${String(FORMAT)});

      CREATE TABLE ${name("records")} (
        key TEXT PRIMARY KEY, version TEXT NOT NULL, list TEXT, rank INTEGER NOT NULL, due INTEGER, header BLOB NOT NULL
      ) WITHOUT ROWID;
      CREATE INDEX ${name("by_list")} ON ${name("records")} (list, rank, key) WHERE list IS NOT NULL;
      CREATE INDEX ${name("by_due")} ON ${name("records")} (due, key) WHERE due IS NOT NULL;
      CREATE TABLE ${name("attachments")} (
        key TEXT NOT NULL, slot TEXT NOT NULL, bytes BLOB NOT NULL, PRIMARY KEY (key, slot)
      );
      CREATE TABLE ${name("lists")} (list TEXT PRIMARY KEY, size INTEGER NOT NULL) WITHOUT ROWID;

      CREATE TABLE ${name("messages")} (
        queue TEXT, priority INTEGER, place INTEGER, body TEXT NOT NULL, PRIMARY KEY (queue, priority, place)
      ) WITHOUT ROWID;
      CREATE TABLE ${name("signals")} (
        id INTEGER PRIMARY KEY, sent INTEGER NOT NULL, topic TEXT NOT NULL, lines TEXT NOT NULL
      );
    `);
  });
  create.immediate();
}
