import type { NatsConnection } from "nats";
import type { Broker } from "../../ports/broker.js";
import type { Store } from "../../ports/store.js";
import type { Backend, BackendOptions } from "../backend.js";
import { parseAddress } from "./address.js";
import { NatsBroker } from "./broker.js";
import { Connection } from "./connection.js";
import { Layout } from "./layout.js";
import type { Site } from "./session.js";
import { NatsStore } from "./store.js";

/** `target` is a `nats://` URL, or a connection of the user's own, which is left open. */
export function natsBackend(target: string | NatsConnection, options: BackendOptions): Backend {
  const address = typeof target === "string" ? parseAddress(target) : { borrowed: target, replicas: 1 };
  const warned = new Set<string>();
  const settings = {
    layout: new Layout(options.namespace),
    provisioned: new Set<string>(),
    replicas: address.replicas,
    capacity: "capacity" in address ? address.capacity : undefined,
    warn(message: string): void {
      if (!warned.has(message)) options.warn(message);
      warned.add(message);
    },
  };
  let shared: { readonly connection: Connection; users: number } | undefined;
  let broker: Broker | undefined;
  let store: Store | undefined;

  function join(): Site {
    const joined = (shared ??= { connection: new Connection(address), users: 0 });
    joined.users++;
    const release = async (): Promise<void> => {
      if (--joined.users > 0) return;
      shared = undefined;
      await joined.connection.close();
    };
    return { ...settings, connection: joined.connection, release };
  }

  const theBroker = (): Broker => (broker ??= new NatsBroker(join()));
  return {
    broker: theBroker,
    store: ({ publishing }) => (store ??= new NatsStore(join(), publishing ? theBroker() : undefined)),
  };
}
