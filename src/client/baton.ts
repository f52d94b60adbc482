import type { Api, HealthCheck } from "../api/api.js";
import type { WorkerApi } from "../api/workers.js";
import { refuseUnknown } from "../model/check/options.js";
import { invalid } from "../model/errors.js";
import { type Clock, systemClock } from "../ports/clock.js";
import type { Logger } from "../ports/logger.js";
import { stderrLogger } from "../telemetry/logging.js";
import { withTracing } from "../telemetry/tracing.js";
import type { CloseOptions, WorkerOptions } from "../worker/options.js";
import { Worker } from "../worker/worker.js";
import { addChain, type AddChainOptions, type AddManyOptions, type AddOptions, addTask, addTasks } from "./adding.js";
import type { ChainHandle } from "./chain-handle.js";
import { type Chain, isChain } from "./chain.js";
import { type CodecChoice, Codecs, listCodecs } from "./codecs.js";
import { bindHandlers, type Handlers } from "./handlers.js";
import { type Chains, chainsOf, type Tasks, tasksOf, type Workers, workersOf } from "./listings.js";
import { type Queues, queuesOf } from "./queues.js";
import {
  putSchedule,
  type ScheduleOptions,
  type Schedules,
  schedulesOf,
  type ScheduleStatus,
  type ScheduleTarget,
} from "./schedules.js";
import type { Session } from "./session.js";
import type { TaskHandle } from "./task-handle.js";
import { optionalDuration } from "./task-options.js";
import { blueprintOf, isCall, type PayloadAnd, type TaskSignature, type TaskCall } from "./task.js";
import { closedError, Waits } from "./waits.js";

export interface BatonOptions {
  readonly logger?: Logger;
  readonly codec?: CodecChoice;
  readonly clock?: Clock;
}

/** One connection, which adds, runs and inspects tasks. A process needs only one: share it. */
export class Baton implements AsyncDisposable {
  /** @internal The same operations with no types or codecs, as a server offers them. */
  readonly api: Api;
  readonly tasks: Tasks;
  readonly chains: Chains;
  readonly schedules: Schedules;
  readonly queues: Queues;
  readonly workers: Workers;

  readonly #session: Session;
  readonly #clock: Clock;
  readonly #running = new Set<Worker>();
  #closed: Promise<void> | undefined;

  /** Users get one from `connect`. The Baton owns `api` from here on, and closes it. */
  constructor(api: Api, { logger = stderrLogger, codec, clock = systemClock }: BatonOptions = {}) {
    const session = { api, logger, codecs: new Codecs(listCodecs(codec)), waits: new Waits(clock) };
    this.#session = session;
    this.#clock = clock;
    this.api = api;
    this.tasks = tasksOf(session);
    this.chains = chainsOf(session);
    this.schedules = schedulesOf(session);
    this.queues = queuesOf(session);
    this.workers = workersOf(session);
  }

  /** Adds a chain. Resolves once all of it is stored. */
  add<Result>(chain: Chain<Result, unknown>, options?: AddChainOptions): Promise<ChainHandle<Result>>;
  /** Adds a task that has its payload already. */
  add<Result>(call: TaskCall<Result>, options?: AddOptions<NoInfer<Result>>): Promise<TaskHandle<Result>>;
  /** Adds a task. Resolves once it is stored, and from then on it is never lost. */
  add<Payload = unknown, Result = unknown>(
    task: TaskSignature<Payload, Result> | string,
    ...payloadAndOptions: PayloadAnd<NoInfer<Payload>, AddOptions<NoInfer<Result>>>
  ): Promise<TaskHandle<Result>>;
  async add(
    what: Chain<unknown, unknown> | TaskCall | TaskSignature | string,
    second?: unknown,
    options?: AddOptions,
  ): Promise<TaskHandle | ChainHandle> {
    if (isChain(what)) return addChain(this.#session, what, optionsAfterPayloads(second, options));
    if (isCall(what)) return addTask(this.#session, what, optionsAfterPayloads(second, options));
    return addTask(this.#session, { "~call": blueprintOf(what, "task"), payload: second }, options);
  }

  /** Adds any number of calls, each with options of its own. If one is invalid, none is added. */
  addMany<Call extends TaskCall>(
    calls: Iterable<Call>,
    options?: AddManyOptions<NoInfer<ResultOf<Call>>>,
  ): Promise<TaskHandle<ResultOf<Call>>[]>;
  /** Adds a task for each payload, however many. If one is invalid, none is added. */
  addMany<Payload = unknown, Result = unknown>(
    task: TaskSignature<Payload, Result> | string,
    payloads: Iterable<NoInfer<Payload>>,
    options?: AddManyOptions<NoInfer<Result>>,
  ): Promise<TaskHandle<Result>[]>;
  async addMany(
    what: Iterable<TaskCall> | TaskSignature | string,
    second?: unknown,
    options?: AddManyOptions,
  ): Promise<unknown> {
    if (typeof what !== "string" && isCollection(what)) {
      const calls = Array.from(what, (call, index) => {
        if (isCall(call)) return call;
        throw invalid(`tasks[${index}]`, "must be a call, as made by task.with(payload)");
      });
      return addTasks(this.#session, calls, optionsAfterPayloads(second, options));
    }
    const task = blueprintOf(what, "task");
    if (!isCollection(second)) throw invalid("payloads", "must be a list, or another iterable");
    const calls = Array.from(second, (payload) => ({ "~call": task, payload }));
    return addTasks(this.#session, calls, options);
  }

  /**
   * Creates the named schedule, or replaces it. Putting the same one again changes nothing, so every process may do so
   * as it starts. `cron` has five fields, or six with seconds first, or is an alias such as `@daily` or `@every 90s`.
   */
  schedule(name: string, cron: string, target: ScheduleTarget, options: ScheduleOptions = {}): Promise<ScheduleStatus> {
    return putSchedule(this.#session, { name, cron, target }, options);
  }

  /** Starts a worker in this process. It runs until it is closed, or this Baton is. */
  work(handlers: Handlers, options: WorkerOptions = {}): Worker {
    if (this.#closed !== undefined) throw closedError();
    const { codecs, logger } = this.#session;
    const filled = { ...withTracing(options), logger: options.logger ?? logger };
    const worker = new Worker(this.workerApi(), bindHandlers(handlers, codecs), filled, this.#clock);
    this.#running.add(worker);
    const forget = (): boolean => this.#running.delete(worker);
    worker.closed.then(forget, forget);
    return worker;
  }

  /** One entry for each part that this Baton relies on, with a `problem` if it cannot be used now. Never rejects. */
  health(): Promise<HealthCheck[]> {
    return this.api.checkHealth();
  }

  /**
   * Drains this Baton's workers, whose handlers can use it until they finish. Then it ends every wait, and disconnects.
   * Safe to repeat, and a second call may shorten the grace period.
   */
  async close(options: CloseOptions = {}): Promise<void> {
    refuseUnknown(options, ["grace"]);
    const grace = optionalDuration(options.grace, "grace");
    const drained = Promise.allSettled(Array.from(this.#running, (worker) => worker.close({ grace })));
    this.#closed ??= drained.then(() => this.#session.waits.close()).then(() => this.api.close());
    return this.#closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal What this Baton's workers call. */
  protected workerApi(): WorkerApi {
    return this.api;
  }
}

type ResultOf<Call extends TaskCall> = NonNullable<Call["~types"]>["result"];

function isCollection(value: unknown): value is Iterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.iterator in value;
}

/** A chain or a call holds its payloads, so its options come one place sooner. */
function optionsAfterPayloads(second: unknown, third: unknown): object | undefined {
  if (third === undefined && (second === undefined || (typeof second === "object" && second !== null))) return second;
  throw invalid("payload", "cannot be given to a chain or a call, which has its own");
}
