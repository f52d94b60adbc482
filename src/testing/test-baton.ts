import type { WorkerApi } from "../api/workers.js";
import { memoryBackend } from "../backends/memory/backend.js";
import { openBackends } from "../backends/open.js";
import { type Time, toInstant } from "../client/arguments.js";
import { refuseUnknown } from "../model/check/options.js";
import { Baton, type BatonOptions } from "../client/baton.js";
import type { CodecChoice } from "../client/codecs.js";
import type { Handlers } from "../client/handlers.js";
import { Engine } from "../engine/engine.js";
import { type Duration, parseDuration } from "../model/duration.js";
import { LIMITS } from "../model/limits.js";
import { type Random, systemRandom } from "../model/random.js";
import { HOUR, SECOND } from "../model/time.js";
import type { Logger } from "../ports/logger.js";
import { logEvents } from "../telemetry/logging.js";
import type { CloseOptions, WorkerOptions } from "../worker/options.js";
import type { Worker } from "../worker/worker.js";
import { ManualClock } from "./clock.js";
import { RunningHandlers } from "./running-handlers.js";

export interface TestOptions {
  /** Where the clock starts. Default: the real time. */
  readonly now?: Time;
  /** How long, in real time, a handler is waited for before the test goes on without it. Default 1 s. */
  readonly patience?: Duration;
  /** Default: nothing is logged, since tests make tasks fail on purpose. */
  readonly logger?: Logger;
  /** As for `connect`. */
  readonly codec?: CodecChoice;
}

const SILENT = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** Jitter is always nothing, so that a test knows when a retry is due. */
const NO_JITTER: Random = { ...systemRandom, fraction: () => 0 };

/** A whole Baton in memory, with the real engine and real workers, on a clock that moves only when it is told to. */
export async function createTestBaton(options: TestOptions = {}): Promise<TestBaton> {
  refuseUnknown(options, ["now", "patience", "logger", "codec"]);
  const { now = Date.now(), patience = SECOND, logger = SILENT, codec } = options;
  const clock = new ManualClock(toInstant(now, "now"));
  const handlers = new RunningHandlers(parseDuration(patience, "patience"));
  const backend = memoryBackend({ clock });
  const engine = await Engine.open({
    ...(await openBackends({ broker: backend, store: backend })),
    clock,
    random: NO_JITTER,
    // No hint is lost and no worker dies here, so polls and renewals would only slow down a long advance.
    pollInterval: HOUR,
    lease: HOUR,
    listeners: [logEvents(logger)],
  });
  return new TestBaton(engine, handlers, { clock, logger, codec });
}

export class TestBaton extends Baton {
  readonly #engine: Engine;
  readonly #clock: ManualClock;
  readonly #handlers: RunningHandlers;
  readonly #starting: Promise<void>[] = [];

  constructor(engine: Engine, handlers: RunningHandlers, options: BatonOptions & { readonly clock: ManualClock }) {
    super(engine, options);
    this.#engine = engine;
    this.#clock = options.clock;
    this.#handlers = handlers;
  }

  /** The time on this Baton's clock. `Date.now()` and real timers are left alone. */
  now(): Date {
    return new Date(this.#clock.now());
  }

  override work(handlers: Handlers, options: WorkerOptions = {}): Worker {
    const worker = super.work(handlers, { ...options, listeners: [...(options.listeners ?? []), this.#handlers] });
    this.#starting.push(worker.ready);
    return worker;
  }

  /** Runs all that can run without time passing, and all that follows from it. Rejects if a worker failed to start. */
  async runUntilIdle(): Promise<void> {
    await Promise.all(this.#starting.splice(0));
    await this.#settle();
  }

  /** Moves the clock on, and runs everything that falls due on the way, each thing at its own time. */
  async advance(duration: Duration): Promise<void> {
    const until = this.#clock.now() + parseDuration(duration, "duration");
    await this.runUntilIdle();
    while (this.#clock.step(until)) await this.#settle();
  }

  /** Moves the clock through the grace period if a handler is still waiting, so that closing never hangs. */
  override async close(options?: CloseOptions): Promise<void> {
    const closed = super.close(options);
    const isClosed = closed.then(
      () => true,
      () => true,
    );
    const settled = (): Promise<boolean> => this.#settle().then(() => false);
    while (!(await Promise.race([isClosed, settled()]))) this.#clock.step(Infinity);
    return closed;
  }

  /** @internal Each wait that runs out is a step of `advance`, so all are made as long as the engine allows. */
  protected override workerApi(): WorkerApi {
    const engine = this.#engine;
    return {
      claimTasks: (request) => engine.claimTasks({ ...request, wait: request.wait && LIMITS.workerWait }),
      heartbeat: (renewals, options) => engine.heartbeat(renewals, options),
      listInputs: (lease, pageToken) => engine.listInputs(lease, pageToken),
      finishTasks: (outcomes) => engine.finishTasks(outcomes),
      retireWorker: (workerId) => engine.retireWorker(workerId),
    };
  }

  async #settle(): Promise<void> {
    do await this.#engine.idle();
    while (!(await this.#clock.isQuietForATurn()) || (await this.#handlers.waitForOne()));
  }
}

function ignore(): void {
  return undefined;
}
