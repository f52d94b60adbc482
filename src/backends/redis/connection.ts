import type { Instant } from "../../model/time.js";
import type { BackendOptions } from "../backend.js";
import { inspect } from "./inspect.js";
import { Layout } from "./layout.js";
import { Link } from "./link.js";
import { itemsOf, runScript, SCRIPTS, type Replication, type ScriptCall } from "./scripts.js";
import { isCluster, type RedisClient, type RedisTarget } from "./target.js";

export interface Subscription {
  readonly hear: (message: string) => void;
  /** Called whenever hearing starts, or starts again after messages may have been missed. */
  readonly started?: () => void;
}

/** What a broker and a store share: one link for commands, and one for channels once any is listened to. */
export class RedisConnection {
  readonly name: string;
  readonly layout: Layout;
  readonly replication: Replication | undefined;
  readonly commands: Link;
  readonly #target: RedisTarget;
  readonly #subscriptions = new Map<string, Subscription>();
  #channels: Link | undefined;

  constructor(target: RedisTarget, { namespace, warn }: BackendOptions) {
    const { name, replicas, timeout } = target;
    this.name = name;
    this.layout = new Layout(namespace, target);
    this.replication = replicas > 0 ? { replicas, timeout: Math.ceil(timeout / 2) } : undefined;
    this.#target = target;
    this.commands = new Link(target, {
      prepare: (client) => this.#prepare(client, warn),
      heartbeat: (client) => this.#checkFormat(client),
    });
  }

  run(call: ScriptCall): Promise<unknown> {
    return this.commands.call((client) => runScript(client, call));
  }

  /** Resolves with the server's time, once every subscription is in force. */
  async ping(): Promise<Instant> {
    await this.#channels?.call((client) => this.#subscribeAll(client));
    return this.commands.call((client) => this.#checkFormat(client));
  }

  subscribe(channel: string, subscription: Subscription): void {
    this.#subscriptions.set(channel, subscription);
    this.#channels ??= new Link(this.#target, {
      prepare: async (client) => {
        client.on("message", (from: string, message: string) => this.#subscriptions.get(from)?.hear(message));
        await this.#subscribeAll(client);
        for (const { started } of this.#subscriptions.values()) started?.();
      },
      heartbeat: (client) => this.#subscribeAll(client),
    });
    // If this fails, the next connection subscribes.
    this.#channels.call((client) => this.#subscribeAll(client)).then(subscription.started, () => undefined);
  }

  /** Stops hearing a channel. */
  mute(channel: string): void {
    if (this.#subscriptions.has(channel)) this.#subscriptions.set(channel, { hear: () => undefined });
  }

  close(): void {
    this.commands.close();
    this.#channels?.close();
  }

  #subscribeAll(client: RedisClient): Promise<unknown> {
    return client.subscribe(...this.#subscriptions.keys());
  }

  async #prepare(client: RedisClient, warn: BackendOptions["warn"]): Promise<void> {
    // The driver carries on in database 0 when the one that was asked for does not exist.
    if (!isCluster(client) && this.#target.database !== 0) await client.select(this.#target.database);
    const warnings = await inspect(client, this.name);
    await this.#checkFormat(client);
    for (const warning of warnings) warn(warning);
    // A write that missed its replicas drops the link. This keeps anyone from reading it back until they have it.
    const { replication, layout } = this;
    if (!replication) return;
    const touch = { script: SCRIPTS.touch, input: [], replication };
    await Promise.all(layout.partitions.map((partition) => runScript(client, { ...touch, partition })));
  }

  async #checkFormat(client: RedisClient): Promise<Instant> {
    const { first, marker } = this.layout;
    const reply = await runScript(client, { script: SCRIPTS.format, partition: first, input: [marker] });
    const [found = "", seconds, microseconds] = itemsOf(reply).map(String);
    const mismatch = this.layout.mismatch(found);
    if (mismatch) throw mismatch;
    return Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
  }
}
