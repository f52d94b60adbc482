import type { Millis } from "../model/time.js";
import type { Clock } from "../ports/clock.js";
import { Alarm } from "./alarm.js";
import { AttemptContext } from "./attempt-context.js";
import type { Context } from "./context.js";
import { Deferred } from "./deferred.js";
import { PermanentError } from "./errors.js";
import type { BatchFunction, BatchItem } from "./handler.js";
import { isError } from "./thrown.js";

export interface BatcherOptions {
  readonly run: BatchFunction;
  readonly size: number;
  readonly wait: Millis;
  readonly clock: Clock;
}

/** Makes a batch function look like a handler of single tasks, so that middleware and aborts work as for any other. */
export class Batcher {
  readonly #options: BatcherOptions;
  readonly #alarm: Alarm;
  #gathered = new Map<BatchItem, Deferred<unknown>>();
  #waits: boolean;
  #dueAt: Millis = 0;

  constructor(options: BatcherOptions) {
    this.#options = options;
    this.#waits = options.wait > 0;
    this.#alarm = new Alarm(options.clock, () => void this.#call());
  }

  /** Tasks that wait for more to join them. */
  get gathered(): number {
    return this.#alarm.isSet ? this.#gathered.size : 0;
  }

  add(payload: unknown, context: Context): Promise<unknown> {
    const { size, clock } = this.#options;
    const { signal } = context;
    signal.throwIfAborted();
    const item = { payload, context };
    const outcome = new Deferred<unknown>();
    signal.addEventListener("abort", () => {
      if (this.#gathered.delete(item)) outcome.reject(signal.reason);
      if (this.#gathered.size === 0) this.#alarm.clear();
    });
    this.#gathered.set(item, outcome);
    if (this.#gathered.size >= size) void this.#call();
    else if (this.#waits) this.#callBy(AttemptContext.halfTimeOf(context));
    else if (this.#gathered.size === 1) clock.defer(() => void this.#call());
    return outcome.promise;
  }

  /** No more tasks will come, so there is nothing to wait for. */
  drain(): void {
    this.#waits = false;
    void this.#call();
  }

  /** A wait that outlasted a task's timeout would fail every attempt at it, with the handler never called. */
  #callBy(latest: Millis): void {
    const { wait, clock } = this.#options;
    const now = clock.elapsed();
    const dueAt = Math.min(now + wait, latest);
    if (this.#alarm.isSet && this.#dueAt <= dueAt) return;
    this.#dueAt = dueAt;
    this.#alarm.clear();
    this.#alarm.set(Math.max(0, Math.min(wait, latest - now)));
  }

  async #call(): Promise<void> {
    this.#alarm.clear();
    const batch = this.#gathered;
    if (batch.size === 0) return;
    this.#gathered = new Map();
    const outcomes = [...batch.values()];
    try {
      const entries = checkEntries(await this.#options.run([...batch.keys()]), batch.size);
      outcomes.forEach((outcome, index) => {
        const entry = entries[index];
        if (isError(entry)) outcome.reject(entry);
        else outcome.resolve(entry);
      });
    } catch (error) {
      for (const outcome of outcomes) outcome.reject(error);
    }
  }
}

function checkEntries(returned: unknown, size: number): readonly unknown[] {
  if (returned === undefined) return [];
  if (Array.isArray(returned) && returned.length === size) return returned;
  const what = Array.isArray(returned) ? `${returned.length} entries` : "something other than an array";
  throw new PermanentError(
    `the batch handler returned ${what} for ${size} tasks: return one entry for each, or nothing`,
  );
}
