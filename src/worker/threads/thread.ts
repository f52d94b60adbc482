import { createRequire } from "node:module";
import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker as NodeThread } from "node:worker_threads";
import type { AttemptFacts, Context } from "../context.js";
import { Deferred } from "../deferred.js";
import { PermanentError } from "../errors.js";
import { describeThrown, reviveThrown } from "../thrown.js";
import type { Entry, FromThread, Reply, Request, ToThread } from "./messages.js";

/** jiti loads the thread's own code too, so that it starts the same from the build and from the TypeScript source. */
const BOOTSTRAP = `(async () => {
  const { parentPort, workerData } = await import("node:worker_threads");
  const { createRequire } = await import("node:module");
  const jiti = createRequire(workerData.main)(workerData.jiti).createJiti(workerData.main);
  (await jiti.import(workerData.main)).serve(parentPort, jiti);
})()`;

export interface ThreadTask {
  readonly payload: unknown;
  readonly context: Context;
}

/** One thread, as the worker sees it. */
export class Thread {
  /** Resolves when the thread has ended, for whatever reason. */
  readonly exited: Promise<void>;
  readonly #thread: NodeThread;
  #job: { readonly id: number; readonly context?: Context; readonly end: Deferred<unknown> } | undefined;
  readonly #loaded = new Set<Entry>();
  #lastJob = 0;
  #alive = true;

  constructor() {
    const main = fileURLToPath(new URL(`./main${extname(fileURLToPath(import.meta.url))}`, import.meta.url));
    const jiti = createRequire(import.meta.url).resolve("jiti");
    this.#thread = new NodeThread(BOOTSTRAP, { eval: true, workerData: { main, jiti } });
    this.#thread.on("message", (message: FromThread) => {
      this.#receive(message);
    });
    this.#thread.on("error", (error: unknown) => {
      this.#died(new Error(`the handler's thread crashed: ${describeThrown(error).message}`, { cause: error }));
    });
    this.exited = new Promise((resolve) => {
      this.#thread.on("exit", (code) => {
        this.#died(new Error(`the handler's thread exited with code ${code}`));
        resolve();
      });
    });
  }

  get isAlive(): boolean {
    return this.#alive;
  }

  /** No abort ends a thread that is loading, or else tasks with a short timeout would never let one get ready. */
  async load(entry: Entry): Promise<void> {
    if (this.#loaded.has(entry)) return;
    await this.#perform(entry);
    this.#loaded.add(entry);
  }

  /** If the task's signal fires, the thread is ended. */
  async run(entry: Entry, task: ThreadTask): Promise<unknown> {
    await this.load(entry);
    task.context.signal.throwIfAborted();
    return this.#perform(entry, task);
  }

  terminate(): void {
    this.#alive = false;
    void this.#thread.terminate();
  }

  async #perform(entry: Entry, task?: ThreadTask): Promise<unknown> {
    if (!this.#alive) throw new Error("the handler's thread has ended");
    const context = task?.context;
    const job = { id: ++this.#lastJob, context, end: new Deferred<unknown>() };
    const terminate = this.terminate.bind(this);
    try {
      this.#send({
        kind: "job",
        id: job.id,
        entry,
        task: task && { payload: task.payload, facts: factsOf(task.context) },
      });
    } catch (error) {
      throw new PermanentError(`the payload cannot enter a thread: ${describeThrown(error).message}`);
    }
    this.#job = job;
    context?.signal.addEventListener("abort", terminate);
    try {
      return await job.end.promise;
    } finally {
      context?.signal.removeEventListener("abort", terminate);
      this.#job = undefined;
    }
  }

  #died(error: Error): void {
    this.#alive = false;
    this.#job?.end.reject(error);
  }

  #receive(message: FromThread): void {
    const job = this.#job?.id === message.job ? this.#job : undefined;
    switch (message.kind) {
      case "returned":
        job?.end.resolve(message.value);
        break;
      case "threw":
        job?.end.reject(reviveThrown(message.thrown));
        break;
      case "progress":
        job?.context?.progress(message.fraction, message.message, message.json && JSON.parse(message.json));
        break;
      case "request":
        void this.#answer(message.id, message.request, job?.context);
    }
  }

  async #answer(id: number, request: Request, context: Context | undefined): Promise<void> {
    const reply: Reply = { kind: "reply", id };
    try {
      if (!context) throw new Error("the attempt is over");
      if (request.kind === "checkpoint") await context.saveCheckpoint(request.value);
      this.#send(request.kind === "inputs" ? { ...reply, inputs: await context.inputs() } : reply);
    } catch (error) {
      this.#send({ ...reply, thrown: describeThrown(error) });
    }
  }

  #send(message: ToThread): void {
    this.#thread.postMessage(message);
  }
}

function factsOf(context: Context): AttemptFacts {
  const { taskId, name, queue, attempt, maxRetries, tags, traceContext, chainId, tickAt, checkpoint } = context;
  return { taskId, name, queue, attempt, maxRetries, tags, traceContext, chainId, tickAt, checkpoint };
}
