import type { Clock } from "../../ports/clock.js";
import type { Background } from "../background.js";
import type { Caller } from "./caller.js";

export interface BatcherOptions<Item, Result> {
  readonly clock: Clock;
  readonly background: Background;
  /** Answers for each item, in order. */
  readonly send: (items: Item[]) => Promise<readonly Result[]>;
  readonly maxItems: number;
  readonly maxBytes?: number;
}

interface Batch<Item, Result> {
  readonly items: Item[];
  readonly callers: Caller<Result>[];
  bytes: number;
}

/**
 * Group commit: what is asked for in one turn of the event loop becomes one call. There is no timer, so an idle system
 * adds no delay and a busy one batches by itself.
 */
export class Batcher<Item, Result> {
  readonly #options: BatcherOptions<Item, Result>;
  #batch: Batch<Item, Result> | undefined;

  constructor(options: BatcherOptions<Item, Result>) {
    this.#options = options;
  }

  add(item: Item, bytes = 0): Promise<Result> {
    return new Promise((resolve, reject) => this.push(item, bytes, { resolve, reject }));
  }

  /** `caller` must not throw. */
  push(item: Item, bytes: number, caller: Caller<Result>): void {
    const { maxItems, maxBytes = Infinity } = this.#options;
    if (this.#batch && this.#batch.bytes + bytes > maxBytes) this.#flush(this.#batch);
    const batch = this.#batch ?? this.#open();
    batch.items.push(item);
    batch.callers.push(caller);
    batch.bytes += bytes;
    if (batch.items.length >= maxItems) this.#flush(batch);
  }

  #open(): Batch<Item, Result> {
    const batch: Batch<Item, Result> = { items: [], callers: [], bytes: 0 };
    this.#options.background.begin();
    this.#options.clock.defer(() => {
      this.#flush(batch);
    });
    return (this.#batch = batch);
  }

  #flush(batch: Batch<Item, Result>): void {
    if (this.#batch !== batch) return;
    this.#batch = undefined;
    void this.#send(batch);
  }

  async #send({ items, callers }: Batch<Item, Result>): Promise<void> {
    try {
      const results = await this.#options.send(items);
      callers.forEach((caller, index) => caller.resolve(results[index] as Result));
    } catch (error) {
      for (const caller of callers) caller.reject(error);
    } finally {
      this.#options.background.end();
    }
  }
}
