import { memoryBackend } from "../../../src/backends/memory/backend.js";
import { PRIORITY_LEVELS, type Broker, type Message } from "../../../src/ports/broker.js";
import type { Store, Write, WriteResult } from "../../../src/ports/store.js";
import type { Host } from "./host.js";
import { Link } from "./link.js";
import type { World } from "./world.js";

const LONGEST_TRAIL = 2000;

/** The memory backend, made to behave as badly as the contracts of the ports allow. */
export class Servers {
  readonly store = { downUntil: 0 };
  readonly broker = { downUntil: 0 };
  readonly #world: World;
  readonly #backend: ReturnType<typeof memoryBackend>;
  readonly #records: Store;
  /** A second store, which gets each write later, and answers for the lists and the due index. */
  readonly #index: Store;
  #indexedAt = 0;
  readonly #messages: Broker;
  readonly #queues = new Set<string>();
  readonly #listeners = new Map<Host, (hint: string) => void>();

  constructor(world: World) {
    this.#world = world;
    this.#backend = memoryBackend({ clock: world.scheduler });
    this.#records = this.#backend.store({ publishing: false });
    this.#index = memoryBackend().store({ publishing: false });
    this.#messages = this.#backend.broker();
  }

  connect(host: Host): { store: Store; broker: Broker } {
    const broker = this.#brokerFor(host);
    return { broker, store: this.#storeFor(host, this.#world.profile.storePublishes ? broker : undefined) };
  }

  /** Empties the broker, and answers with what it held. */
  wipe(): Promise<Message[]> {
    const queues = [...this.#queues].map((name) => ({ name, max: Infinity }));
    return this.#messages.receive({ queues, max: Infinity, wait: 0 });
  }

  async messageCount(): Promise<number> {
    const lanes = [...this.#queues].flatMap((queue) =>
      Array.from({ length: PRIORITY_LEVELS }, (_, priority) => ({ queue, priority })),
    );
    return (await this.#messages.depth(lanes)).reduce((sum, depth) => sum + depth, 0);
  }

  #storeFor(host: Host, broker: Broker | undefined): Store {
    const world = this.#world;
    const link = new Link(world, host, this.store);
    const call = <T>(name: string, apply: () => Promise<T>) => link.call({ name, apply });
    const close = async () => void this.#listeners.delete(host);
    host.onCrash.add(close);
    return {
      broker,
      get: (reads) => call("get", () => this.#records.get(reads)),
      commit: (writes) => {
        const keys = new Set(writes.map(({ key }) => key));
        world.check("port contract", keys.size === writes.length, "one commit writes a key twice");
        const unanswered = writes.map((): WriteResult => "unknown");
        const apply = () => Promise.all(writes.map((write) => this.#commit(host, write)));
        return link.call({ name: "commit", apply, unanswered });
      },
      due: (query) => call("due", () => this.#index.due(query)),
      list: (queries) => call("list", () => this.#index.list(queries)),
      count: (prefix) => call("count", () => this.#index.count(prefix)),
      hint: (hints) => call("hint", async () => this.#spread(hints)),
      listen: (listener) => void this.#listeners.set(host, listener),
      ping: () => call("ping", async () => (world.profile.storeHasClock ? world.scheduler.now() : undefined)),
      close,
    };
  }

  #brokerFor(host: Host): Broker {
    const link = new Link(this.#world, host, this.broker);
    const call = <T>(name: string, apply: () => Promise<T>) => link.call({ name, apply });
    const own = this.#backend.broker();
    let open = true;
    const close = () => {
      open = false;
      return own.close();
    };
    host.onCrash.add(close);
    return {
      publish: (messages) => call("publish", async () => messages.forEach((message) => this.#publish(message))),
      receive: (request) => call("receive", async () => (open ? own.receive(request) : [])),
      acknowledge: (deliveries) => call("acknowledge", () => this.#messages.acknowledge(deliveries)),
      release: (deliveries) => call("release", () => this.#messages.release(deliveries)),
      depth: (lanes) => call("depth", () => this.#messages.depth(lanes)),
      ping: () => call("broker ping", () => this.#messages.ping()),
      close,
    };
  }

  /** A commit is not atomic, so one write of it can be left behind by the others. */
  async #commit(host: Host, write: Write): Promise<WriteResult> {
    const world = this.#world;
    if (!world.strikes("land late", `${host.name} ${write.key}`, world.profile.faultRate / 4)) {
      return this.#write(host, write);
    }
    if (world.chance.odds(0.7)) world.scheduler.after(world.holdUp(), () => world.spawn(this.#write(host, write)));
    return "unknown";
  }

  async #write(host: Host, { message, ...write }: Write): Promise<WriteResult> {
    const world = this.#world;
    const [result] = await this.#records.commit([write]);
    if (result !== "applied") return result;
    world.ledger.record(host.name, write);
    if (message) this.#publish(message);

    const now = world.scheduler.elapsed();
    if (world.strikes("trail", "the index")) {
      this.#indexedAt = Math.max(this.#indexedAt, now + world.chance.upTo(LONGEST_TRAIL));
    }
    const index = () => void this.#index.commit([write]);
    if (this.#indexedAt >= now) world.scheduler.after(this.#indexedAt - now, index);
    else index();
    return result;
  }

  #publish(message: Message): void {
    this.#queues.add(message.queue);
    this.#mishandle(`message ${message.body}`, () => void this.#messages.publish([message]));
  }

  #spread(hints: readonly string[]): void {
    const { scheduler } = this.#world;
    for (const [host, hear] of this.#listeners) {
      const latency = this.#world.latency();
      const deliver = (hint: string) => host.deliver(() => this.#listeners.has(host) && hear(hint));
      for (const hint of hints) this.#mishandle("a hint", () => scheduler.after(latency, () => deliver(hint)));
    }
  }

  #mishandle(what: string, send: () => void): void {
    const world = this.#world;
    const rate = 2 * world.profile.faultRate;
    if (world.strikes("drop", what, rate)) return;
    if (world.strikes("duplicate", what, rate)) world.scheduler.after(world.holdUp(), send);
    if (world.strikes("reorder", what, rate)) world.scheduler.after(world.holdUp(), send);
    else send();
  }
}
