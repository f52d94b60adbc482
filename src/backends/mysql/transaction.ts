import type { Connection, ResultSetHeader, RowDataPacket, TypeCastField } from "mysql2/promise";
import { invalid, type BatonError } from "../../model/errors.js";
import type { Write } from "../../ports/store.js";
import { hasMethods } from "../adapters.js";
import type { CreateWithin } from "../sql/dialect.js";
import { changeRecords, countAndPublish } from "./commit.js";
import { insertHints } from "./hints.js";
import { tuple } from "./literals.js";
import type { TableNames } from "./session.js";

/** Bits of the status that comes with every answer. */
const IN_TRANSACTION = 1;
const AUTOCOMMIT = 2;

/** Overrides how the user's connection shapes its rows. */
const AS_TEXT = { rowsAsArray: true, nestTables: false, typeCast: (field: TypeCastField) => field.string("ascii") };

/** The user's connection may not take several statements at once, so each has its own round trip. */
export function join(given: object, table: TableNames): CreateWithin {
  const connection = hasCallbacks(given) ? given.promise() : given;
  if (!isConnection(connection)) throw notInTransaction();

  const run = async (statements: readonly string[]): Promise<void> => {
    for (const statement of statements) await connection.query(statement);
  };

  const create = async (writes: readonly Write[]): Promise<boolean[]> => {
    if (writes.length === 0) return [];
    await run(changeRecords(writes, table, "INSERT IGNORE"));
    // A transaction sees its own rows, and no version is used twice, so these tell which inserts took.
    const sql = `SELECT version FROM ${table("records")} WHERE name IN ${tuple(writes.map(({ key }) => key))}`;
    const [rows] = await connection.query<RowDataPacket[][]>({ sql, ...AS_TEXT });
    const versions = new Set<unknown>(rows.flat());
    const isApplied = ({ next }: Write): boolean => versions.has(next?.version);
    await run(countAndPublish(writes.filter(isApplied), table));
    return writes.map(isApplied);
  };

  return async (writes, lines) => {
    const [{ serverStatus }] = await connection.query<ResultSetHeader>("DO 0");
    if ((serverStatus & (IN_TRANSACTION | AUTOCOMMIT)) === AUTOCOMMIT) throw notInTransaction();
    await run(["SAVEPOINT baton"]);
    try {
      const applied = await create(writes);
      if (lines !== "") await run([insertHints(table, lines)]);
      return applied;
    } catch (error) {
      // After a deadlock there is no savepoint left, and the deadlock is what the user must hear of.
      await run(["ROLLBACK TO SAVEPOINT baton"]).catch(() => undefined);
      throw error;
    }
  };
}

function hasCallbacks(value: object): value is { promise(): object } {
  return hasMethods(value, "promise", "query");
}

function isConnection(value: object): value is Connection {
  return hasMethods(value, "query", "beginTransaction") && !hasMethods(value, "getConnection");
}

function notInTransaction(): BatonError {
  return invalid("transaction", 'must be a mysql2 connection, not a pool, between its "BEGIN" and its "COMMIT"');
}
