import type { Attempt } from "../api/workers.js";
import { parseDuration } from "../model/duration.js";
import { invalid, quote } from "../model/errors.js";
import type { Millis } from "../model/time.js";
import { Batcher } from "./batcher.js";
import type { BackoffFunction, Conversion, Handler, HandlerFunction, Middleware } from "./handler.js";
import type { Settings } from "./settings.js";
import type { ThreadPool } from "./threads/pool.js";

const DEFAULT_BATCH_WAIT: Millis = 100;

/** A handler of any kind, made ready to run one task. */
export interface Route {
  readonly invoke: HandlerFunction;
  readonly conversion: Conversion;
  readonly backoff: BackoffFunction | undefined;
}

/** Finds the handler for an attempt. */
export class Routes {
  readonly #settings: Settings;
  readonly #pool: ThreadPool;
  readonly #byName = new Map<string, Route>();
  /** By queue. The one under `undefined` serves every queue. */
  readonly #catchAlls = new Map<string | undefined, Route>();
  readonly #batchers: Batcher[] = [];

  constructor(handlers: readonly Handler[], settings: Settings, pool: ThreadPool) {
    this.#settings = settings;
    this.#pool = pool;
    for (const handler of handlers) this.#register(handler);
  }

  /** The names to claim. None means any. */
  get names(): string[] {
    return this.#catchAlls.size > 0 ? [] : [...this.#byName.keys()];
  }

  /** Tasks in batches that are not full yet. */
  get gathered(): number {
    return this.#batchers.reduce((sum, { gathered }) => sum + gathered, 0);
  }

  find({ name, queue }: Attempt): Route | undefined {
    return this.#byName.get(name) ?? this.#catchAlls.get(queue) ?? this.#catchAlls.get(undefined);
  }

  drainBatches(): void {
    for (const batcher of this.#batchers) batcher.drain();
  }

  #register(handler: Handler): void {
    const { name, queue, conversion, options = {} } = handler;
    const middleware = [...this.#settings.middleware, ...(options.middleware ?? [])];
    const invoke = middleware.reduceRight(wrap, this.#functionOf(handler));
    const route = { invoke, conversion, backoff: options.backoff ?? this.#settings.backoff };
    if (name === undefined) {
      if (this.#catchAlls.has(queue)) throw invalid("handlers", "has two catch-alls for one queue: remove one");
      this.#catchAlls.set(queue, route);
    } else {
      if (this.#byName.has(name)) throw invalid("handlers", `has two handlers for ${quote(name)}: remove one`);
      this.#byName.set(name, route);
    }
  }

  #functionOf(handler: Handler): HandlerFunction {
    if (handler.kind === "single") return handler.run;
    if (handler.kind === "thread") return this.#pool.register(handler.entry);
    const { size, wait = DEFAULT_BATCH_WAIT } = handler.batch;
    const { clock } = this.#settings;
    const batcher = new Batcher({ run: handler.run, size, wait: parseDuration(wait, "batch.wait"), clock });
    this.#batchers.push(batcher);
    return (payload, context) => batcher.add(payload, context);
  }
}

function wrap(inner: HandlerFunction, middleware: Middleware): HandlerFunction {
  return (payload, context) => middleware(payload, context, async () => await inner(payload, context));
}
