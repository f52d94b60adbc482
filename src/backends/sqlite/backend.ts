import type { Database } from "better-sqlite3";
import type { Broker } from "../../ports/broker.js";
import type { Store } from "../../ports/store.js";
import type { Backend, BackendOptions } from "../backend.js";
import { shareConnection } from "../shared-connection.js";
import { sqliteBroker } from "./broker.js";
import { SqliteConnection } from "./connection.js";
import { sqliteStore } from "./store.js";
import { targetOfClient, targetOfUrl } from "./target.js";

export function sqliteBackend(urlOrClient: string | Database, { namespace }: BackendOptions): Required<Backend> {
  const target = typeof urlOrClient === "string" ? targetOfUrl(urlOrClient) : targetOfClient(urlOrClient);
  const share = shareConnection(() => new SqliteConnection(target, namespace));
  let broker: Broker | undefined;
  let store: Store | undefined;
  const backend: Required<Backend> = {
    broker: () => (broker ??= sqliteBroker(share())),
    store: ({ publishing }) => (store ??= sqliteStore(share(), publishing ? backend.broker() : undefined)),
  };
  return backend;
}
