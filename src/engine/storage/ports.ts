import { MIB } from "../../model/limits.js";
import type { Instant, Millis } from "../../model/time.js";
import type { Broker, Delivery, Lane, Message, ReceiveRequest } from "../../ports/broker.js";
import { sleep, type Clock } from "../../ports/clock.js";
import type { DueQuery, Entry, ListQuery, Read, Store, StoredRecord, Write, WriteResult } from "../../ports/store.js";
import type { Background } from "../background.js";
import type { EngineListener } from "../events.js";
import { Batcher } from "./batcher.js";
import { CALL_DEADLINE, Guard, NoAnswer } from "./guard.js";

export interface PortsOptions {
  readonly store: Store;
  readonly broker: Broker;
  readonly clock: Clock;
  readonly background: Background;
  readonly listeners: readonly EngineListener[];
}

const BATCH = 1000;
const BATCH_BYTES = 8 * MIB;
/** Whoever stored a task waits this long for the broker. Repair publishes what a slower one loses. */
const PUBLISH_PATIENCE: Millis = 250;

/** The store and the broker as the engine calls them: one item at a time, batched and with deadlines underneath. */
export class Ports {
  readonly reads: Batcher<Read, StoredRecord | undefined>;
  readonly writes: Batcher<Write, WriteResult>;
  /** For creates that are sent again. A full store can say so only by refusing a whole commit, so they go apart. */
  readonly creates: Batcher<Write, WriteResult>;
  readonly #store: Store;
  readonly #broker: Broker;
  readonly #clock: Clock;
  readonly #background: Background;
  readonly #storeGuard: Guard;
  readonly #brokerGuard: Guard;
  readonly #lists: Batcher<ListQuery, Entry[]>;
  readonly #publishes: Batcher<Message, undefined>;
  readonly #hints: Batcher<string, undefined>;

  constructor(options: PortsOptions) {
    const { store, broker, clock, background } = options;
    this.#store = store;
    this.#broker = broker;
    this.#clock = clock;
    this.#background = background;
    this.#storeGuard = new Guard("store", options);
    this.#brokerGuard = new Guard("broker", options);
    const shared = { clock, background, maxItems: BATCH, maxBytes: BATCH_BYTES };
    this.reads = new Batcher({ ...shared, send: (reads) => this.#storeGuard.call(() => store.get(reads)) });
    this.writes = new Batcher({
      ...shared,
      maxItems: store.commitSize ?? BATCH,
      send: (writes) => this.#commit(writes),
    });
    this.creates = new Batcher({ ...shared, send: (writes) => this.#commit(writes) });
    this.#lists = new Batcher({
      ...shared,
      maxItems: 100,
      send: (all) => this.#storeGuard.call(() => store.list(all)),
    });
    this.#publishes = new Batcher({ ...shared, send: (messages) => this.#publish(messages) });
    this.#hints = new Batcher({ ...shared, send: (hints) => this.#hint(hints) });
  }

  /** Whether a write can carry its own message. */
  get storePublishes(): boolean {
    return this.#store.broker === this.#broker;
  }

  /** `undefined` if the store cannot join a transaction. */
  createWithin(transaction: unknown, writes: Write[], hints: string[]): Promise<WriteResult[]> | undefined {
    const create = this.#store.createWithin?.bind(this.#store);
    return create && this.#storeGuard.call(() => create(transaction, writes, hints));
  }

  due(query: DueQuery): Promise<Entry[]> {
    return this.#storeGuard.call(() => this.#store.due(query));
  }

  list(query: ListQuery): Promise<Entry[]> {
    return this.#lists.add(query);
  }

  count(prefix: string): Promise<Map<string, number>> {
    return this.#storeGuard.call(() => this.#store.count(prefix));
  }

  /** Never rejects. */
  hint(hint: string): void {
    void this.#hints.add(hint);
  }

  pingStore(deadline?: Millis): Promise<Instant | undefined> {
    return this.#storeGuard.call(() => this.#store.ping(), deadline);
  }

  /** Never rejects: a task whose message was not published is still stored. */
  publish(message: Message): Promise<void> {
    return this.#publishes.add(message);
  }

  receive(request: ReceiveRequest): Promise<Delivery[]> {
    return this.#brokerGuard.call(() => this.#broker.receive(request), request.wait + CALL_DEADLINE);
  }

  acknowledge(deliveries: readonly Delivery[]): void {
    this.#settle("acknowledge", deliveries);
  }

  release(deliveries: readonly Delivery[]): void {
    this.#settle("release", deliveries);
  }

  depth(lanes: readonly Lane[]): Promise<number[]> {
    return this.#brokerGuard.call(() => this.#broker.depth(lanes));
  }

  pingBroker(deadline?: Millis): Promise<void> {
    return this.#brokerGuard.call(() => this.#broker.ping(), deadline);
  }

  async close(): Promise<void> {
    this.#storeGuard.close();
    this.#brokerGuard.close();
    await Promise.allSettled([this.#broker.close(), this.#store.close()]);
  }

  async #commit(writes: Write[]): Promise<WriteResult[]> {
    try {
      return await this.#storeGuard.call(() => this.#store.commit(writes));
    } catch (error) {
      if (error instanceof NoAnswer) return writes.map(() => "unknown");
      throw error;
    }
  }

  async #publish(messages: Message[]): Promise<undefined[]> {
    const published = new AbortController();
    const publishing = this.#brokerGuard.call(() => this.#broker.publish(messages));
    void this.#background.run("publish", publishing).then(() => {
      published.abort(null);
    });
    await sleep(this.#clock, PUBLISH_PATIENCE, published.signal);
    return [];
  }

  async #hint(hints: string[]): Promise<undefined[]> {
    const sending = this.#storeGuard.call(() => this.#store.hint([...new Set(hints)]));
    await this.#background.run("hint", sending);
    return [];
  }

  #settle(how: "acknowledge" | "release", deliveries: readonly Delivery[]): void {
    for (let start = 0; start < deliveries.length; start += BATCH) {
      const chunk = deliveries.slice(start, start + BATCH);
      const settling = this.#brokerGuard.call(() => this.#broker[how](chunk));
      void this.#background.run(how, settling);
    }
  }
}
