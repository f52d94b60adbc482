import { LRUCache } from "lru-cache";
import { newQueue, type Queue } from "../../model/queue.js";
import type { Millis } from "../../model/time.js";
import type { Core } from "../core.js";
import { TOPIC } from "../signals.js";
import { ABSENT, type Guess } from "../storage/records.js";
import type { Stored } from "../storage/writes.js";

interface Entry {
  stored: Stored<Queue> | undefined;
  /** By the elapsed clock. */
  readAt: Millis;
  loading: Promise<Queue> | undefined;
  noted: boolean;
}

/** The detail of the signal that a queue was deleted. */
export const DELETED = "deleted";

/** Queues' records, at most one poll interval old, so that a queue with no limits costs a claim nothing. */
export class QueueCache {
  readonly #core: Core;
  readonly #entries = new LRUCache<string, Entry>({ max: 10_000 });

  constructor(core: Core) {
    this.#core = core;
    core.signals.subscribe(TOPIC.queue, (detail, topic) => {
      const name = topic.slice(1);
      // A new entry, so that a read in flight cannot pass for fresh.
      const old = this.#entries.peek(name);
      if (old)
        this.#entries.set(name, {
          ...old,
          readAt: -Infinity,
          loading: undefined,
          noted: old.noted && detail !== DELETED,
        });
    });
    core.queues.observe((after) => {
      if (after) this.learn(after.value.id, after);
    });
  }

  /** `undefined` if it must be read first. */
  peek(name: string): Queue | undefined {
    const entry = this.#entry(name);
    const age = this.#core.clock.elapsed() - entry.readAt;
    if (age >= this.#core.pollInterval * 0.9) return undefined;
    // Reading ahead keeps a busy queue from ever waiting for this.
    if (age > this.#core.pollInterval / 2 && !entry.loading)
      void this.#core.background.run("queue", this.#load(name, entry));
    return entry.stored?.value ?? newQueue(name);
  }

  async get(name: string): Promise<Queue> {
    const entry = this.#entry(name);
    return this.peek(name) ?? entry.loading ?? this.#load(name, entry);
  }

  /** What was last seen of it, however long ago. */
  guess(name: string): Guess<Queue> {
    return this.#entries.peek(name)?.stored;
  }

  learn(name: string, stored: Stored<Queue> | undefined): void {
    this.#entry(name).stored = stored;
  }

  /** A queue exists from its first use, and is still listed when it has no tasks. */
  note(name: string): void {
    const entry = this.#entry(name);
    if (entry.noted) return;
    entry.noted = true;
    const noting = this.#core.queues.update(name, (queue) => queue ?? newQueue(name), entry.stored ?? ABSENT);
    noting.catch(() => (entry.noted = false));
  }

  #entry(name: string): Entry {
    let entry = this.#entries.get(name);
    if (!entry) {
      entry = { stored: undefined, readAt: -Infinity, loading: undefined, noted: false };
      this.#entries.set(name, entry);
    }
    return entry;
  }

  #load(name: string, entry: Entry): Promise<Queue> {
    const askedAt = this.#core.clock.elapsed();
    const loading = this.#core.queues.read(name).then((stored) => {
      entry.stored = stored;
      entry.readAt = askedAt;
      return stored?.value ?? newQueue(name);
    });
    return (entry.loading = loading.finally(() => (entry.loading = undefined)));
  }
}
