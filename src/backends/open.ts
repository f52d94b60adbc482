import { invalid, quote } from "../model/errors.js";
import type { Broker } from "../ports/broker.js";
import type { Store } from "../ports/store.js";
import { ADAPTERS, hasMethods } from "./adapters.js";
import type { Backend, BackendOptions } from "./backend.js";
import { badUrl, schemeOf } from "./url.js";

const DEFAULT_NAMESPACE = "baton";

/** A URL, a driver's client or pool, a `Backend`, or a `Broker` or `Store` of the user's own. */
export type BackendTarget = string | object;

export interface OpenOptions extends Partial<BackendOptions> {
  readonly broker: BackendTarget;
  readonly store: BackendTarget;
}

/** `store.broker` is either this very `broker` or missing. The caller closes both. */
export interface Backends {
  readonly broker: Broker;
  readonly store: Store;
}

/** Checks the targets and starts connecting, without waiting for any server. */
export async function openBackends(targets: OpenOptions): Promise<Backends> {
  const { namespace = DEFAULT_NAMESPACE, warn = () => undefined } = targets;
  if (typeof namespace !== "string" || !/^[a-z0-9_-]{1,32}$/.test(namespace)) {
    const given = typeof namespace === "string" ? quote(namespace) : typeof namespace;
    throw invalid("namespace", `must be 1 to 32 lower-case letters, digits, "-" and "_", not ${given}`);
  }
  const options = { namespace, warn };
  const shared = targets.broker === targets.store;
  const storeSide = await resolve("store", targets.store, options);
  const brokerSide = shared ? storeSide : await resolve("broker", targets.broker, options);

  if (!storeSide.store) throw invalid("store", "names a backend that is only a broker: give a store beside it");
  const store = storeSide.store({ publishing: shared });
  try {
    const broker = (shared ? store.broker : undefined) ?? brokerSide.broker();
    return { broker, store: store.broker && store.broker !== broker ? withoutBroker(store) : store };
  } catch (error) {
    await store.close();
    throw error;
  }
}

async function resolve(field: "broker" | "store", target: unknown, options: BackendOptions): Promise<Backend> {
  if (typeof target === "string") return openUrl(target, options);
  if (typeof target === "object" && target !== null) {
    if (isBackend(target)) return target;
    if (isStore(target)) return { store: () => target, broker: () => target.broker ?? refuseAsBroker() };
    if (isBroker(target)) return { broker: () => target };
    for (const { openClient } of ADAPTERS) {
      const backend = openClient(target, options);
      if (backend) return backend;
    }
  }
  throw invalid(field, `must be a URL, a client of a supported driver, or an object with every method of a ${field}`);
}

function openUrl(url: string, options: BackendOptions): Promise<Backend> {
  const scheme = schemeOf(url) ?? "";
  const adapter = ADAPTERS.find(({ schemes }) => schemes.includes(scheme));
  if (adapter) return adapter.openUrl(url, options);
  const known = ADAPTERS.flatMap(({ schemes }) => schemes.map((name) => `${name}:`));
  throw badUrl(url, `must start with one of ${known.join(" ")}`);
}

function isBackend(target: object): target is Backend {
  return hasMethods(target, "broker");
}

function isStore(target: object): target is Store {
  return hasMethods(target, "get", "commit", "due", "list", "count", "hint", "listen", "ping", "close");
}

function isBroker(target: object): target is Broker {
  return hasMethods(target, "publish", "receive", "acknowledge", "release", "depth", "ping", "close");
}

function refuseAsBroker(): never {
  throw invalid("broker", "is a store that has no broker: give a broker beside it");
}

/** Keeps a store from publishing to a broker that nobody receives from. */
function withoutBroker(store: Store): Store {
  return {
    commitSize: store.commitSize,
    get: store.get.bind(store),
    commit: store.commit.bind(store),
    createWithin: store.createWithin?.bind(store),
    due: store.due.bind(store),
    list: store.list.bind(store),
    count: store.count.bind(store),
    hint: store.hint.bind(store),
    listen: store.listen.bind(store),
    ping: store.ping.bind(store),
    close: store.close.bind(store),
  };
}
