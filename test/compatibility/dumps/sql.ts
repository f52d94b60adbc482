// Plain SQL, which each database's own shell would also take.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import Database from "better-sqlite3";
import { findProgram } from "../../support/server-process.js";
import { execute } from "../../support/sql-clients.js";
import type { Dumper } from "./dump.js";

type Query = (sql: string) => Promise<Record<string, unknown>[]>;

function literal(value: unknown): string {
  if (Buffer.isBuffer(value)) return `X'${value.toString("hex")}'`;
  return typeof value === "string" ? `'${value.replaceAll("'", "''")}'` : String(value ?? "NULL");
}

async function insertsOf(query: Query, table: string): Promise<string[]> {
  const rows = await query(`SELECT * FROM ${table}`);
  return rows.map((row) => `INSERT INTO ${table} VALUES (${Object.values(row).map(literal).join(", ")})`);
}

const toScript = (statements: unknown[]) => statements.map((statement) => `${statement};\n`).join("");

/** `listing` selects the tables, as `name`. */
async function countRows(query: Query, listing: string, quoted: (name: string) => string) {
  const names = (await query(listing)).map(({ name }) => String(name));
  const counts = names.map((name) => `SELECT '${name}' AS name, count(*) AS size FROM ${quoted(name)}`);
  const rows = (await query(counts.join(" UNION ALL "))).map(({ name, size }) => [name, Number(size)]);
  return Object.fromEntries(rows.filter(([, size]) => size > 0));
}

async function inSqlite<T>(url: string, work: (query: Query, db: Database.Database) => Promise<T>): Promise<T> {
  const db = new Database(url.slice("sqlite:".length));
  try {
    return await work(async (sql) => db.prepare(sql).all(), db);
  } finally {
    db.close();
  }
}

const SQLITE_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table'";

export const sqlite: Dumper = {
  extension: "sql",
  dump: (url) =>
    inSqlite(url, async (query) => {
      const statements = (await query("SELECT sql FROM sqlite_master WHERE sql NOT NULL")).map(({ sql }) => sql);
      for (const { name } of await query(SQLITE_TABLES)) statements.push(...(await insertsOf(query, `"${name}"`)));
      return toScript(statements);
    }),
  restore: (url, text) => inSqlite(url, async (_, db) => void db.exec(`BEGIN; ${text} COMMIT`)),
  count: (url) => inSqlite(url, (query) => countRows(query, SQLITE_TABLES, (name) => `"${name}"`)),
};

const on = (url: string) => (sql: string) => execute(url, sql);
const tablesIn = (schema: string) =>
  `SELECT table_name AS name FROM information_schema.tables WHERE table_schema = ${schema} ORDER BY 1`;

export const postgres: Dumper = {
  extension: "sql",
  async dump(url) {
    const args = ["--inserts", "--no-owner", "--no-privileges", url];
    const { stdout } = await promisify(execFile)(findProgram("pg_dump") ?? "pg_dump", args);
    // Comments, the shell's own commands and settings differ from one version of Postgres to the next.
    return stdout.replaceAll(/^(--.*|\\.*|SET .*|)\n/gm, "");
  },
  restore: async (url, text) => void (await execute(url, text)),
  count: (url) => countRows(on(url), tablesIn("'baton'"), (name) => `baton.${name}`),
};

export const mysql: Dumper = {
  extension: "sql",
  async dump(url) {
    const statements = [];
    for (const { name } of await execute(url, tablesIn("DATABASE()"))) {
      const [definition] = await execute(url, `SHOW CREATE TABLE ${name}`);
      statements.push(definition["Create Table"], ...(await insertsOf(on(url), String(name))));
    }
    return toScript(statements);
  },
  restore: async (url, text) => void (await execute(`${url}?multipleStatements=true`, text)),
  count: (url) => countRows(on(url), tablesIn("DATABASE()"), (name) => name),
};
