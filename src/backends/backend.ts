import type { Broker } from "../ports/broker.js";
import type { Store } from "../ports/store.js";

export interface BackendOptions {
  /** Keeps this deployment apart from others on the same server: 1 to 32 lower-case letters, digits, `-` and `_`. */
  readonly namespace: string;
  /** Reports a setting of the server that can lose tasks, in one line. */
  readonly warn: (message: string) => void;
}

/**
 * One server's broker and store. Each is made when first asked for, and none waits for the server. They share
 * connections, which end when the last of them closes.
 */
export interface Backend {
  broker(): Broker;
  /** Missing where the backend is only a broker. With `publishing`, the store's `broker` is this backend's. */
  store?(options: { readonly publishing: boolean }): Store;
}
