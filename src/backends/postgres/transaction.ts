import type { ClientBase } from "pg";
import { invalid, quote, type BatonError } from "../../model/errors.js";
import { hasMethods } from "../adapters.js";
import type { CreateWithin } from "../sql/dialect.js";
import { commit } from "./commit.js";
import { stateOf } from "./failures.js";
import { sendHints } from "./hints.js";
import { queryRows, Session, type SessionOptions } from "./session.js";

const NO_TRANSACTION = "25P01";

/** `options` is asked only when the writes are made. */
export function join(client: object, options: () => SessionOptions): CreateWithin {
  if (!isClient(client)) throw notInTransaction();
  return async (writes, lines) => {
    // A savepoint is how to ask whether there is a transaction. Nothing is written under it, so it costs the server little.
    await client.query("SAVEPOINT baton; RELEASE SAVEPOINT baton").catch((error: unknown) => {
      throw stateOf(error) === NO_TRANSACTION ? notInTransaction() : error;
    });
    const { database } = options().server;
    const [row] = await queryRows(client, { text: "SELECT current_database()" });
    if (row?.[0] !== database) throw invalid("transaction", `must be on the store's own database, ${quote(database)}`);

    const session = new Session(client, options());
    const applied = await commit(session, writes);
    if (lines !== "") await sendHints(session, lines, "true");
    return applied;
  };
}

function isClient(value: object): value is ClientBase {
  return hasMethods(value, "query", "escapeIdentifier");
}

function notInTransaction(): BatonError {
  return invalid("transaction", 'must be a pg client, not a pool, between its "BEGIN" and its "COMMIT"');
}
