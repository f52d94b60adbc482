import { Duplex } from "node:stream";
import mysql from "mysql2";
import type { Backend, BackendOptions } from "../backend.js";
import { sqlBackend } from "../sql/backend.js";
import type { Dialect, Link, Tables } from "../sql/dialect.js";
import { countsOf } from "./counts.js";
import { diagnose } from "./failures.js";
import { hintsOf } from "./hints.js";
import { messagesOf } from "./messages.js";
import { recordsOf } from "./records.js";
import { schemaOf } from "./schema.js";
import { Session, tableNames, TUNING, type TableNames } from "./session.js";
import { targetOfPool, targetOfUrl, type MysqlPool, type MysqlTarget } from "./target.js";
import { join } from "./transaction.js";

/** The pool keeps its own time, and a stack trace for each statement would cost more than sending it. */
const OWN_CONNECTION = { multipleStatements: true, connectTimeout: 0, trace: false, flags: ["-LOCAL_FILES"] };

export function mysqlBackend(urlOrPool: string | MysqlPool, options: BackendOptions): Required<Backend> {
  const { name, config, settings } = typeof urlOrPool === "string" ? targetOfUrl(urlOrPool) : targetOfPool(urlOrPool);
  const table = tableNames(config.database, options.namespace);
  const dialect: Dialect = {
    name,
    settings,
    dial: () => dial(config, table),
    diagnose,
    join: (connection) => join(connection, table),
  };
  return sqlBackend(() => dialect, options);
}

function dial(config: MysqlTarget["config"], table: TableNames): Link {
  let alive = true;
  const end = (): void => {
    alive = false;
  };
  const connection = mysql.createConnection({ ...config, ...OWN_CONNECTION });
  connection.on("error", end).on("end", end);
  const session = new Session(connection.promise(), table);
  const open = async (): Promise<Tables> => {
    await session.rows(TUNING);
    return {
      schema: schemaOf(session),
      records: recordsOf(session),
      counts: countsOf(session),
      messages: messagesOf(session),
      hints: hintsOf(session),
    };
  };
  return {
    tables: open(),
    isAlive: () => alive,
    // The goodbye keeps a complaint out of the server's log. The driver alone would wait for the server to hang up.
    destroy() {
      if (alive) connection.end(() => undefined);
      end();
      connection.destroy();
      const socket: unknown = Reflect.get(connection, "stream");
      if (socket instanceof Duplex) socket.destroy();
    },
  };
}
