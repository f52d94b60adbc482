// A user's own connections to the databases that the tests start.
import mysql from "mysql2/promise";
import pg from "pg";
import type { UserTransaction } from "../../src/testing/conformance/index.js";

export interface SqlClient {
  /** The driver's own object. */
  readonly connection: object;
  query(sql: string): Promise<Record<string, unknown>[]>;
  close(): Promise<void>;
}

export async function connectSql(url: string): Promise<SqlClient> {
  if (url.startsWith("mysql:")) {
    const connection = await mysql.createConnection(url);
    connection.on("error", () => undefined);
    return { connection, query: async (sql) => (await connection.query(sql))[0] as [], close: () => connection.end() };
  }
  const connection = new pg.Client(url).on("error", () => undefined);
  await connection.connect();
  return { connection, query: async (sql) => (await connection.query(sql)).rows, close: () => connection.end() };
}

export async function begin(url: string): Promise<UserTransaction> {
  const { connection, query, close } = await connectSql(url);
  await query("BEGIN");
  return { connection, end: (how) => query(how).finally(close) };
}

/** Runs statements in turn on a connection of their own, and answers with the rows of the last. */
export async function execute(url: string, ...statements: string[]): Promise<Record<string, unknown>[]> {
  const { query, close } = await connectSql(url);
  try {
    let rows: Record<string, unknown>[] = [];
    for (const sql of statements) rows = await query(sql);
    return rows;
  } finally {
    await close();
  }
}
