import type { Broker } from "../../ports/broker.js";
import type { Store } from "../../ports/store.js";
import type { Backend, BackendOptions } from "../backend.js";
import { shareConnection } from "../shared-connection.js";
import { sqlBroker } from "./broker.js";
import { SqlConnection } from "./connection.js";
import type { Dialect } from "./dialect.js";
import { sqlStore } from "./store.js";

export function sqlBackend(dialect: () => Dialect, options: BackendOptions): Required<Backend> {
  const share = shareConnection(() => new SqlConnection(dialect(), options));
  let broker: Broker | undefined;
  let store: Store | undefined;
  const backend: Required<Backend> = {
    broker: () => (broker ??= sqlBroker(share())),
    store: ({ publishing }) =>
      (store ??= sqlStore(share(), { broker: publishing ? backend.broker() : undefined, warn: options.warn })),
  };
  return backend;
}
