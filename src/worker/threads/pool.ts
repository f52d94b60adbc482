import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { BatonError, invalid, messageOf } from "../../model/errors.js";
import { Deferred } from "../deferred.js";
import { AbortReason } from "../errors.js";
import type { HandlerFunction, ThreadEntry } from "../handler.js";
import type { Entry } from "./messages.js";
import { Thread, type ThreadTask } from "./thread.js";

/** Runs handlers in threads, which are started as they are needed and kept for the next task. */
export class ThreadPool {
  readonly #entries: Entry[] = [];
  readonly #threads = new Set<Thread>();
  readonly #idle = new Set<Thread>();
  /** Tasks that wait for a thread, oldest first. */
  readonly #line = new Set<Deferred>();
  #vacancies: number;
  #closed = false;

  constructor(size: number) {
    this.#vacancies = size;
  }

  get isCongested(): boolean {
    return this.#line.size > 0 || this.#vacancies === 0;
  }

  register(location: ThreadEntry): HandlerFunction {
    const entry = { path: pathOf(location.module), export: location.export ?? "default" };
    this.#entries.push(entry);
    return (payload, context) => this.#run(entry, { payload, context });
  }

  /** Loads every handler once, so that a wrong path stops the worker instead of failing its tasks. */
  async load(): Promise<void> {
    for (const entry of this.#entries) {
      try {
        await this.#run(entry);
      } catch (cause) {
        if (this.#closed) return;
        const problem = messageOf(cause).split("\n", 1).join("");
        throw new BatonError("invalid_argument", `the thread module ${entry.path} cannot be used: ${problem}`, {
          cause,
        });
      }
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    const threads = [...this.#threads];
    for (const thread of threads) thread.terminate();
    await Promise.all(threads.map(({ exited }) => exited));
  }

  async #run(entry: Entry, task?: ThreadTask): Promise<unknown> {
    const signal = task?.context.signal;
    signal?.throwIfAborted();
    if (this.#vacancies > 0) this.#vacancies--;
    else await this.#waitForVacancy(signal);
    let thread: Thread | undefined;
    try {
      signal?.throwIfAborted();
      if (this.#closed) throw new AbortReason("shutdown");
      thread = this.#takeThread();
      return await (task ? thread.run(entry, task) : thread.load(entry));
    } finally {
      if (thread?.isAlive) this.#idle.add(thread);
      this.#passOnVacancy();
    }
  }

  #waitForVacancy(signal: AbortSignal | undefined): Promise<void> {
    const place = new Deferred();
    this.#line.add(place);
    signal?.addEventListener("abort", () => {
      if (this.#line.delete(place)) place.reject(signal.reason);
    });
    return place.promise;
  }

  #passOnVacancy(): void {
    const [next] = this.#line;
    if (next) {
      this.#line.delete(next);
      next.resolve();
    } else {
      this.#vacancies++;
    }
  }

  #takeThread(): Thread {
    for (const thread of this.#idle) {
      this.#idle.delete(thread);
      if (thread.isAlive) return thread;
    }
    const thread = new Thread();
    this.#threads.add(thread);
    void thread.exited.then(() => this.#threads.delete(thread));
    return thread;
  }
}

function pathOf(module: unknown): string {
  const text = module instanceof URL ? module.href : module;
  if (typeof text !== "string" || text === "" || (module instanceof URL && module.protocol !== "file:")) {
    throw invalid("module", "must be the path or the file: URL of a JavaScript or TypeScript file");
  }
  return text.startsWith("file:") ? fileURLToPath(text) : resolve(text);
}
