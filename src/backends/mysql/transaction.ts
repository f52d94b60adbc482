import type { Connection, ResultSetHeader } from "mysql2/promise";
import { invalid, type BatonError } from "../../model/errors.js";
import type { Write } from "../../ports/store.js";
import { hasMethods } from "../adapters.js";
import type { CreateWithin } from "../sql/dialect.js";
import { statementsFor } from "./commit.js";
import { isDuplicate } from "./failures.js";
import { insertHints } from "./hints.js";
import type { Table } from "./session.js";

/** Bits of the status that comes with every answer. */
const IN_TRANSACTION = 1;
const AUTOCOMMIT = 2;

/** The user's connection may not take several statements at once, so each has its own round trip. */
export function join(given: object, table: (table: Table) => string): CreateWithin {
  const connection = hasCallbacks(given) ? given.promise() : given;
  if (!isConnection(connection)) throw notInTransaction();

  /** Creates all the records or, if a key is taken, none. Their insert comes first, and may be several statements. */
  const createAll = async (writes: readonly Write[]): Promise<boolean> => {
    await connection.query("SAVEPOINT baton");
    try {
      for (const statement of statementsFor(writes, table)) await connection.query(statement);
      return true;
    } catch (error) {
      // After a deadlock there is no savepoint left, and the deadlock is what the user must hear of.
      const undoing = connection.query("ROLLBACK TO SAVEPOINT baton");
      if (isDuplicate(error)) return undoing.then(() => false);
      await undoing.catch(() => undefined);
      throw error;
    }
  };

  return async (writes, lines) => {
    const [{ serverStatus }] = await connection.query<ResultSetHeader>("DO 0");
    if ((serverStatus & (IN_TRANSACTION | AUTOCOMMIT)) === AUTOCOMMIT) throw notInTransaction();
    const applied: boolean[] = [];
    if (await createAll(writes)) applied.push(...writes.map(() => true));
    else for (const write of writes) applied.push(await createAll([write]));
    if (lines !== "") await connection.query(insertHints(table, lines));
    return applied;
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
