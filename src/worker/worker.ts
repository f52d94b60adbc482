import type { WorkerApi } from "../api/workers.js";
import { refuseUnknown } from "../model/check/options.js";
import { parseDuration } from "../model/duration.js";
import type { Millis } from "../model/time.js";
import { type Clock, sleep, systemClock } from "../ports/clock.js";
import { Deferred } from "./deferred.js";
import { Dispatcher } from "./dispatcher.js";
import { combineListeners } from "./events.js";
import type { Handler } from "./handler.js";
import { Link } from "./link.js";
import { logWorker } from "./logging.js";
import type { CloseOptions, WorkerOptions } from "./options.js";
import { Routes } from "./routes.js";
import { type Settings, settle } from "./settings.js";
import { ThreadPool } from "./threads/pool.js";

/** After the grace period, how long the backend gets to take tasks back. */
const LAST_CALLS: Millis = 1500;

/** Claims tasks and runs their handlers, from its creation until `close`. */
export class Worker implements AsyncDisposable {
  readonly id: string;
  readonly queues: readonly string[];
  /** Resolves when the worker begins to claim. Rejects, and the worker stops, if `onStart` or a thread's module fails. */
  readonly ready: Promise<void>;
  /** Resolves when the worker has stopped. */
  readonly closed: Promise<void>;
  readonly #settings: Settings;
  readonly #link: Link;
  readonly #pool: ThreadPool;
  readonly #dispatcher: Dispatcher;
  readonly #onDrain: WorkerOptions["onDrain"];
  readonly #graceOver = new Deferred();
  readonly #stopped = new Deferred();
  /** Ends the timers of closing. */
  readonly #done = new AbortController();
  #starting = true;
  #closing = false;

  constructor(api: WorkerApi, handlers: readonly Handler[], options: WorkerOptions = {}, clock: Clock = systemClock) {
    const settings = settle(handlers, options, clock);
    const { logger, listeners = [] } = options;
    const listener = combineListeners(logger ? [logWorker(logger, settings.id), ...listeners] : listeners);
    const link = new Link(api, listener, settings);
    const pool = new ThreadPool(settings.threads);
    const routes = new Routes(handlers, settings, pool);
    this.id = settings.id;
    this.queues = settings.queues.map(({ name }) => name);
    this.closed = this.#stopped.promise;
    this.#settings = settings;
    this.#link = link;
    this.#pool = pool;
    this.#dispatcher = new Dispatcher({ link, routes, settings, congested: () => pool.isCongested });
    this.#onDrain = options.onDrain;
    this.ready = this.#start(options.onStart);
    this.ready.catch((error: unknown) => {
      listener.fault?.("start", error);
      return this.close();
    });
  }

  /** The number of slots, which varies with `concurrency: "auto"`. */
  get concurrency(): number {
    return this.#dispatcher.slots;
  }

  /** The number of attempts that have not ended. */
  get running(): number {
    return this.#dispatcher.running;
  }

  /** @internal No handler is running, every outcome is saved, and nothing happens until a task comes or time passes. */
  get idle(): boolean {
    return !this.#starting && this.#dispatcher.isIdle;
  }

  /**
   * Takes nothing new, lets running tasks finish for the grace period, and hands back the rest. Returns shortly after
   * that period at the latest, even if the backend is away. Safe to repeat.
   */
  async close(options: CloseOptions = {}): Promise<void> {
    refuseUnknown(options, ["grace"]);
    const grace = options.grace === undefined ? this.#settings.grace : parseDuration(options.grace, "grace");
    if (grace === 0) this.#graceOver.resolve();
    else void this.#wait(grace).then(this.#graceOver.resolve);
    if (!this.#closing) {
      this.#closing = true;
      this.#stopped.resolve(this.#shutDown());
    }
    await this.closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #start(onStart: WorkerOptions["onStart"]): Promise<void> {
    try {
      // The first await also lets the constructor return, so that the hook can refer to its worker.
      await this.#pool.load();
      await onStart?.();
    } finally {
      this.#starting = false;
    }
    if (this.#closing) return;
    this.#link.listener.started?.(this.queues);
    this.#dispatcher.start();
  }

  async #shutDown(): Promise<void> {
    const { listener } = this.#link;
    listener.draining?.(this.running);
    await Promise.race([Promise.all([this.#dispatcher.drain(), this.#callOnDrain()]), this.#graceOver.promise]);
    await Promise.race([Promise.all([this.#leave(), this.#pool.close()]), this.#wait(LAST_CALLS)]);
    this.#dispatcher.stop();
    this.#done.abort();
    listener.stopped?.();
  }

  /** A worker that failed to start has nothing to drain. */
  #callOnDrain(): Promise<unknown> {
    return this.ready
      .then(this.#onDrain, () => undefined)
      .catch((error: unknown) => this.#link.listener.fault?.("onDrain", error));
  }

  async #leave(): Promise<void> {
    await this.#dispatcher.handBack();
    // If this fails, the worker drops off the list by itself.
    await this.#link.api.retireWorker(this.id).catch(() => undefined);
  }

  #wait(delay: Millis): Promise<void> {
    return sleep(this.#link.clock, delay, this.#done.signal);
  }
}
