import { mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import Sqlite, { type Database } from "better-sqlite3";
import { BatonError } from "../../model/errors.js";
import { MIB } from "../../model/limits.js";
import { MINUTE, SECOND, type Millis } from "../../model/time.js";
import { badUrl, decodePart, UrlOptions } from "../url.js";

/** Where a database is, and how Baton uses it. */
export interface SqliteTarget {
  readonly path: string;
  readonly connect: () => Database;
  readonly synchronous: "FULL" | "NORMAL";
  /** How long a call waits for another connection's lock. */
  readonly timeout: Millis;
  /** Bytes of the disk that new records may not use. The default depends on the disk. */
  readonly reserve?: number;
}

const TIMEOUT: Millis = 5 * SECOND;

/** The driver's own wait for a lock would block the event loop. */
const NEVER_WAIT = { timeout: 0 };

export function targetOfUrl(url: string): SqliteTarget {
  const [, file = "", query = ""] = /^sqlite:(?:\/\/)?([^?]*)\??(.*)$/is.exec(url) ?? [];
  if (file === "") throw badUrl(url, "needs the path of a file, as in sqlite:data/baton.db");
  if (file === ":memory:") throw badUrl(url, 'names no file: use "memory:" for tasks that end with the process');
  const path = resolve(decodePart(url, file));
  const options = new UrlOptions(url, query);
  const synchronous = options.choice("synchronous", ["FULL", "NORMAL"]) ?? "FULL";
  const timeout = options.integer("timeout", { min: 0, max: 10 * MINUTE }) ?? TIMEOUT;
  const reserve = options.integer("reserve", { min: 0, max: 1e9 });
  options.refuseOthers();
  const connect = (): Database => {
    mkdirSync(dirname(path), { recursive: true });
    return new Sqlite(path, NEVER_WAIT);
  };
  return { path, connect, synchronous, timeout, reserve: reserve && reserve * MIB };
}

/** Baton opens the user's file on a connection of its own, so that its writes stay out of the user's transactions. */
export function targetOfClient(client: Database): SqliteTarget {
  const path = client.open ? fileOf(client) : "";
  if (path === "") throw new BatonError("invalid_argument", "The SQLite database must be open, and kept in a file");
  const connect = (): Database => {
    // Two copies of SQLite in one process cannot see each other's locks, so this must be the user's copy.
    const twin: unknown = Reflect.construct(client.constructor, [path, NEVER_WAIT]);
    if (isDatabase(twin)) return twin;
    throw new BatonError("invalid_argument", "The SQLite database must be one that better-sqlite3 made");
  };
  return { path, connect, synchronous: "FULL", timeout: TIMEOUT };
}

export function isDatabase(value: unknown): value is Database {
  return typeof value === "object" && value !== null && "inTransaction" in value && "pragma" in value;
}

/** The real path of a connection's file, or nothing if it is in memory. */
export function fileOf(db: Database): string {
  return db.prepare<[], { file: string }>("PRAGMA database_list").get()?.file ?? "";
}
