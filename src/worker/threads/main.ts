// Runs inside a thread: loads handlers, and gives them a context whose calls go to the worker.
import type { MessagePort } from "node:worker_threads";
import type { Jiti } from "jiti";
import { quote } from "../../model/errors.js";
import type { Millis } from "../../model/time.js";
import { systemClock } from "../../ports/clock.js";
import { Alarm } from "../alarm.js";
import type { Outcome } from "../../model/outcome.js";
import type { AttemptFacts, Context } from "../context.js";
import { Deferred } from "../deferred.js";
import { PermanentError } from "../errors.js";
import type { HandlerFunction } from "../handler.js";
import { toProgress } from "../progress.js";
import { describeThrown, reviveThrown } from "../thrown.js";
import type { Entry, FromThread, Job, Request, ToThread } from "./messages.js";

/** A tight loop that reports progress must not flood the worker's event loop. */
const PROGRESS_PACE: Millis = 20;

export function serve(port: MessagePort, jiti: Jiti): void {
  const host = new Host(port, jiti);
  port.on("message", (message: ToThread) => {
    host.receive(message);
  });
}

class Host {
  readonly #port: MessagePort;
  readonly #jiti: Jiti;
  readonly #modules = new Map<string, Promise<Record<string, unknown>>>();
  readonly #requests = new Map<number, Deferred<Outcome[]>>();
  readonly #pause = new Alarm(systemClock, () => {
    this.#sendProgress();
  });
  #lastRequest = 0;
  #progress: FromThread | undefined;
  #progressSentAt: Millis = -Infinity;

  constructor(port: MessagePort, jiti: Jiti) {
    this.#port = port;
    this.#jiti = jiti;
  }

  receive(message: ToThread): void {
    if (message.kind === "job") {
      void this.#run(message);
      return;
    }
    const request = this.#requests.get(message.id);
    this.#requests.delete(message.id);
    if (message.thrown) request?.reject(reviveThrown(message.thrown));
    else request?.resolve(message.inputs ?? []);
  }

  async #run({ id: job, entry, task }: Job): Promise<void> {
    let end: FromThread;
    try {
      const handler = await this.#load(entry);
      end = { job, kind: "returned", value: task && (await handler(task.payload, this.#contextOf(job, task.facts))) };
    } catch (error) {
      end = { job, kind: "threw", thrown: describeThrown(error) };
    }
    this.#sendProgress();
    try {
      this.#send(end);
    } catch (error) {
      const failure = new PermanentError(
        `the handler's result cannot leave its thread: ${describeThrown(error).message}`,
      );
      this.#send({ job, kind: "threw", thrown: describeThrown(failure) });
    }
  }

  async #load({ path, export: name }: Entry): Promise<HandlerFunction> {
    const loading = this.#modules.get(path) ?? this.#jiti.import<Record<string, unknown>>(path);
    this.#modules.set(path, loading);
    const handler = (await loading)[name];
    if (!isFunction(handler)) throw new Error(`its export ${quote(name)} is not a function`);
    return handler;
  }

  #contextOf(job: number, facts: AttemptFacts): Context {
    const inputs = (): Promise<Outcome[]> => this.#request(job, { kind: "inputs" });
    return {
      ...facts,
      // An abort ends the whole thread, so this never fires.
      signal: new AbortController().signal,
      progress: (...report) => {
        const { fraction, message, data } = toProgress(report[0], report[1], report[2]);
        this.#progress = { job, kind: "progress", fraction, message, json: data && Buffer.from(data).toString() };
        if (systemClock.elapsed() - this.#progressSentAt >= PROGRESS_PACE) this.#sendProgress();
        else this.#pause.set(PROGRESS_PACE);
      },
      saveCheckpoint: (value) => {
        const saved = new Deferred();
        saved.resolve(this.#request(job, { kind: "checkpoint", value }).then(() => undefined));
        return saved.promise;
      },
      inputs,
      async *eachInput() {
        yield* await inputs();
      },
    };
  }

  #request(job: number, request: Request): Promise<Outcome[]> {
    const id = ++this.#lastRequest;
    this.#send({ job, kind: "request", id, request });
    const reply = new Deferred<Outcome[]>();
    this.#requests.set(id, reply);
    return reply.promise;
  }

  #sendProgress(): void {
    this.#pause.clear();
    if (!this.#progress) return;
    this.#send(this.#progress);
    this.#progress = undefined;
    this.#progressSentAt = systemClock.elapsed();
  }

  #send(message: FromThread): void {
    this.#port.postMessage(message);
  }
}

function isFunction(value: unknown): value is HandlerFunction {
  return typeof value === "function";
}
