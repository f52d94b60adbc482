import type { Connection } from "mysql2/promise";
import { MIB } from "../../model/limits.js";
import { prefixOf } from "../sql/dialect.js";

/** Numbers come as numbers or text, and bytes as buffers. */
export type Row = unknown[];

export type Table = "format" | "records" | "counts" | "messages" | "hints";

/** Well below the 16 MiB that MariaDB takes in one packet by default. */
const PACKET = 3 * MIB;

/** A process that freezes in a transaction keeps its locks for this many seconds. */
const MOST_IDLE_SECONDS = 5;

/** The last setting is for MariaDB, which would turn a long list of keys into a join, and might then scan and lock. */
export const TUNING = `
  SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED;
  SET SESSION autocommit = 1, innodb_lock_wait_timeout = 1, sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'
    /*M! , in_predicate_conversion_threshold = 0 */`;

/** Gives the quoted names of a namespace's tables. */
export type TableNames = (table: Table) => string;

export function tableNames(database: string, namespace: string): TableNames {
  return (table) => `\`${database.replaceAll("`", "``")}\`.\`${prefixOf(namespace)}_${table}\``;
}

/** Runs statements inside a transaction. Each call is one round trip, unless it is very large. */
export interface Transaction {
  /** The rows of the last statement. */
  rows(statement: string): Promise<Row[]>;
  /** Runs these, and commits. */
  commit(statements: readonly string[]): Promise<unknown>;
}

/** One namespace's statements, on one of Baton's own connections. */
export class Session {
  readonly table: TableNames;
  readonly #connection: Connection;

  constructor(connection: Connection, table: TableNames) {
    this.#connection = connection;
    this.table = table;
  }

  /** Runs statements in as few round trips as their size allows, and answers with the rows of the last. */
  async rows(...statements: readonly string[]): Promise<Row[]> {
    let last: unknown;
    for (const packet of inPackets(statements)) {
      const [results] = await this.#connection.query({ sql: packet.join(";"), rowsAsArray: true });
      last = packet.length > 1 && Array.isArray(results) ? results.at(-1) : results;
    }
    return Array.isArray(last) ? last.filter((row): row is Row => Array.isArray(row)) : [];
  }

  /** `work` must commit. The transaction begins with its first statement, in the same round trip. */
  async transaction<T>(work: (transaction: Transaction) => Promise<T>): Promise<T> {
    const begin = [`SET SESSION wait_timeout = ${MOST_IDLE_SECONDS}`, "BEGIN"];
    const restore = "SET SESSION wait_timeout = DEFAULT";
    try {
      return await work({
        rows: (statement) => this.rows(...begin.splice(0), statement),
        commit: (statements) => this.rows(...begin.splice(0), ...statements, restore, "COMMIT"),
      });
    } catch (error) {
      await this.rows("ROLLBACK", restore).catch(() => undefined);
      throw error;
    }
  }
}

/** Splits pieces of SQL into runs that fit in a packet. */
export function inPackets(pieces: readonly string[]): string[][] {
  const packets: string[][] = [];
  let size = Infinity;
  for (const piece of pieces) {
    if (size + piece.length > PACKET) {
      packets.push([]);
      size = 0;
    }
    packets.at(-1)?.push(piece);
    size += piece.length;
  }
  return packets;
}
