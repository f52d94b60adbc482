import type { Pool } from "pg";
import type { Backend, BackendOptions } from "../backend.js";
import { sqlBackend } from "../sql/backend.js";
import { prefixOf, type Dialect, type Tables } from "../sql/dialect.js";
import { countsOf } from "./counts.js";
import { PostgresDoorbell } from "./doorbell.js";
import { diagnose } from "./failures.js";
import { hintsOf } from "./hints.js";
import { messagesOf } from "./messages.js";
import { recordsOf } from "./records.js";
import { schemaOf } from "./schema.js";
import { Session, TUNING, type Server } from "./session.js";
import { targetOfPool, targetOfUrl, type PostgresTarget } from "./target.js";
import { join } from "./transaction.js";
import { Wire } from "./wire.js";

export function postgresBackend(urlOrPool: string | Pool, options: BackendOptions): Required<Backend> {
  const target = typeof urlOrPool === "string" ? targetOfUrl(urlOrPool) : targetOfPool(urlOrPool);
  return sqlBackend(() => dialectOf(target, options.namespace), options);
}

function dialectOf(target: PostgresTarget, namespace: string): Dialect {
  const { name, settings, listen: notify } = target;
  /** As the last connection found it. One is always made before a user's transaction is joined. */
  let server: Server = { kind: "postgres", database: "" };

  async function open(wire: Wire): Promise<Tables> {
    server = await wire.server;
    const session = new Session(wire.client, { server, namespace, notify, tuned: server.kind === "postgres" });
    if (session.tuned) await session.script(TUNING);
    return {
      schema: schemaOf(session),
      records: recordsOf(session),
      counts: countsOf(session),
      messages: messagesOf(session),
      hints: hintsOf(session),
    };
  }

  return {
    name,
    settings,
    doorbell: notify ? new PostgresDoorbell(target, prefixOf(namespace)) : undefined,
    dial() {
      const wire = new Wire(target);
      return { tables: open(wire), isAlive: () => wire.isAlive(), destroy: () => wire.destroy() };
    },
    diagnose,
    join: (client) => join(client, () => ({ server, namespace, notify, tuned: false })),
  };
}
