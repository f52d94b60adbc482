import type { Database } from "better-sqlite3";
import { invalid } from "../../model/errors.js";
import type { Broker } from "../../ports/broker.js";
import type { Store } from "../../ports/store.js";
import type { Share } from "../shared-connection.js";
import type { SqliteConnection } from "./connection.js";
import { explain } from "./failures.js";
import { Tables } from "./tables.js";
import { fileOf, isDatabase } from "./target.js";

export function sqliteStore(share: Share<SqliteConnection>, broker: Broker | undefined): Store {
  const connection = share.use();
  const usersTables = new WeakMap<Database, Tables>();
  return {
    broker,
    get: async (reads) => share.use().read(({ records }) => reads.map((read) => records.read(read))),
    commit: async (writes) =>
      share.use().write((tables) => tables.commit(writes, connection.refusalOf(writes, tables.db)), { durable: true }),

    async createWithin(transaction, writes, hints) {
      const file = await share.use().read(({ db }) => fileOf(db));
      if (!isDatabase(transaction) || !transaction.inTransaction) {
        throw invalid("transaction", 'must be a better-sqlite3 database between its "BEGIN" and its "COMMIT"');
      }
      if (fileOf(transaction) !== file) throw invalid("transaction", `must be on the store's own file, ${file}`);
      try {
        const tables = usersTables.get(transaction) ?? new Tables(transaction, connection.namespace);
        usersTables.set(transaction, tables);
        const refusal = connection.refusalOf(writes, transaction);
        if (refusal) throw refusal;
        // Inside a transaction this is a savepoint, so a failure leaves none of the writes behind.
        return transaction.transaction(() => {
          tables.signals.send("hint", hints);
          return tables.commit(writes);
        })();
      } catch (error) {
        throw explain(connection.name, error);
      }
    },

    due: async (query) => share.use().read(({ records }) => records.due(query)),
    list: async (queries) => share.use().read(({ records }) => queries.map((query) => records.list(query))),
    count: async (prefix) => share.use().read(({ records }) => records.count(prefix)),
    async hint(hints) {
      await share.use().write(
        ({ signals }) => {
          signals.send("hint", hints);
        },
        { durable: false },
      );
    },
    listen(listener) {
      share.use().listen("hint", listener);
    },
    async ping() {
      await share.use().ping();
      return undefined;
    },
    close() {
      connection.mute("hint");
      return share.close();
    },
  };
}
