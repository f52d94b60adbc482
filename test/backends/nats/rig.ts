import assert from "node:assert/strict";
import { connect, type JetStreamManager, type NatsConnection } from "nats";
import { onTestFinished } from "vitest";
import { natsBackend } from "../../../src/backends/nats/backend.js";
import type { Broker } from "../../../src/ports/broker.js";
import type { Store } from "../../../src/ports/store.js";

export interface Opened {
  readonly store: Store;
  readonly broker: Broker;
  readonly warnings: string[];
}

/** Opens a backend as a process would, and closes it when the test ends. */
export function open(target: string | NatsConnection, namespace = "test"): Opened {
  const warnings: string[] = [];
  const backend = natsBackend(target, { namespace, warn: (message) => warnings.push(message) });
  assert.ok(backend.store);
  const opened = { store: backend.store({ publishing: false }), broker: backend.broker(), warnings };
  onTestFinished(async () => void (await Promise.all([opened.store.close(), opened.broker.close()])));
  return opened;
}

/** Stops a server or a proxy when the test ends. */
export async function forTest<T extends { stop(): Promise<void> }>(starting: Promise<T>): Promise<T> {
  const running = await starting;
  onTestFinished(() => running.stop());
  return running;
}

/** An operator's view of the server. */
export async function operate(url: string): Promise<JetStreamManager> {
  const connection = await connect({ servers: url });
  onTestFinished(() => connection.close());
  return connection.jetstreamManager();
}

export async function messagesIn(operator: JetStreamManager, stream: string): Promise<number> {
  return (await operator.streams.info(stream)).state.messages;
}

/** Every key of a list, in order. */
export async function keysIn(store: Store, list: string): Promise<string[]> {
  const keys: string[] = [];
  for (let after; ;) {
    const [page = []] = await store.list([{ list, limit: 1000, after }]);
    keys.push(...page.map(({ key }) => key));
    if (page.length < 1000) return keys;
    after = page.at(-1);
  }
}
