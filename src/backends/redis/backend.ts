import type { Broker } from "../../ports/broker.js";
import type { Store } from "../../ports/store.js";
import type { Backend, BackendOptions } from "../backend.js";
import { shareConnection } from "../shared-connection.js";
import { redisBroker } from "./broker.js";
import { RedisConnection } from "./connection.js";
import { redisStore } from "./store.js";
import { targetOfClient, targetOfUrl, type RedisClient } from "./target.js";

export function redisBackend(urlOrClient: string | RedisClient, options: BackendOptions): Required<Backend> {
  const target = typeof urlOrClient === "string" ? targetOfUrl(urlOrClient) : targetOfClient(urlOrClient);
  let broker: Broker | undefined;
  let store: Store | undefined;

  const warned = new Set<string>();
  /** Once for each setting, and only for a store: a broker that loses messages loses no task. */
  const warn = (message: string): void => {
    if (!store || warned.has(message)) return;
    warned.add(message);
    options.warn(message);
  };
  const share = shareConnection(() => new RedisConnection(target, { ...options, warn }));

  const backend: Required<Backend> = {
    broker: () => (broker ??= redisBroker(share(), { besideStore: () => store !== undefined })),
    store: ({ publishing }) => (store ??= redisStore(share(), publishing ? backend.broker() : undefined)),
  };
  return backend;
}
