import { LRUCache } from "lru-cache";
import type { Chain } from "../model/chain/chain.js";
import { idMaker } from "../model/ids.js";
import type { Line, LinePage } from "../model/line.js";
import type { Queue } from "../model/queue.js";
import { systemRandom, type Random } from "../model/random.js";
import type { Schedule } from "../model/schedule.js";
import type { Task } from "../model/task/task.js";
import { SECOND, type Instant, type Millis } from "../model/time.js";
import type { UniqueKey } from "../model/unique.js";
import type { WorkerRecord } from "../model/worker.js";
import type { Broker } from "../ports/broker.js";
import { systemClock, type Clock } from "../ports/clock.js";
import type { Store } from "../ports/store.js";
import { Background } from "./background.js";
import { Plans } from "./chains/plans.js";
import type { EngineListener } from "./events.js";
import { QueueCache } from "./queues/cache.js";
import { OutcomeCounter } from "./queues/throughput.js";
import { Signals, type Watch } from "./signals.js";
import { SingleFlight } from "./single-flight.js";
import { CHAINS, LINE_PAGES, LINES, QUEUES, SCHEDULES, UNIQUE_KEYS, WORKERS } from "./storage/kinds.js";
import { LastWrites } from "./storage/last-writes.js";
import { Ports } from "./storage/ports.js";
import { Records, versionMaker } from "./storage/records.js";
import { TASKS } from "./storage/task-kind.js";
import { StoreTime } from "./store-time.js";

export interface EngineOptions {
  /** The engine closes both when it closes. */
  readonly store: Store;
  readonly broker: Broker;
  /** How long a silent worker keeps a task. Default 15 s. */
  readonly lease?: Millis;
  /** How often to look for what a lost hint did not announce. Default 1 s. */
  readonly pollInterval?: Millis;
  readonly listeners?: readonly EngineListener[];
  readonly clock?: Clock;
  readonly random?: Random;
}

/** What every duty of the engine works with. None of it matters once the process has gone. */
export class Core {
  readonly lease: Millis;
  readonly pollInterval: Millis;
  readonly listeners: readonly EngineListener[];
  readonly clock: Clock;
  readonly random: Random;
  readonly background: Background;
  readonly ports: Ports;
  readonly time: StoreTime;
  readonly signals: Signals;
  readonly flights = new SingleFlight();
  readonly newId: () => string;
  /** A short token that is never made again. */
  readonly newToken: () => string;

  readonly tasks: Records<Task>;
  readonly chains: Records<Chain>;
  readonly schedules: Records<Schedule>;
  readonly queues: Records<Queue>;
  readonly workers: Records<WorkerRecord>;
  readonly lines: Records<Line>;
  readonly linePages: Records<LinePage>;
  readonly uniqueKeys: Records<UniqueKey>;

  readonly runningChains: LastWrites<Chain>;
  /** Pages never change. A change to a busy line that had to fetch one at each try would lose to quicker writers. */
  readonly knownPages = new LRUCache<string, LinePage>({ max: 200 });
  readonly plans: Plans;
  readonly queueCache: QueueCache;
  readonly outcomeCounter: OutcomeCounter;

  constructor(options: EngineOptions) {
    const { store, broker, clock = systemClock, random = systemRandom, listeners = [] } = options;
    this.lease = Math.ceil(options.lease ?? 15 * SECOND);
    this.pollInterval = options.pollInterval ?? SECOND;
    this.listeners = listeners;
    this.clock = clock;
    this.random = random;
    this.background = new Background(clock, listeners);
    this.ports = new Ports({ store, broker, clock, listeners, background: this.background });
    this.time = new StoreTime(clock, this.ports);
    this.signals = new Signals(this.ports, clock, (length) => random.token(length));
    this.newId = idMaker(() => this.now(), random);
    this.newToken = versionMaker(random);

    this.tasks = new Records(TASKS, this.ports, this.newToken);
    this.chains = new Records(CHAINS, this.ports, this.newToken);
    this.schedules = new Records(SCHEDULES, this.ports, this.newToken);
    this.queues = new Records(QUEUES, this.ports, this.newToken);
    this.workers = new Records(WORKERS, this.ports, this.newToken);
    this.lines = new Records(LINES, this.ports, this.newToken);
    this.linePages = new Records(LINE_PAGES, this.ports, this.newToken);
    this.uniqueKeys = new Records(UNIQUE_KEYS, this.ports, this.newToken);

    this.runningChains = new LastWrites(this.chains, { keeps: ({ status }) => status.state === "running", most: 5000 });
    this.plans = new Plans(this.chains);
    this.queueCache = new QueueCache(this);
    this.outcomeCounter = new OutcomeCounter(this);
  }

  now(): Instant {
    return this.time.now();
  }

  /** Runs `work` every `interval`, starting one interval from now, until the watch ends or the engine closes. */
  async every(duty: string, pace: { interval: Millis; watch?: Watch }, work: () => Promise<void>): Promise<void> {
    const { interval, watch = this.signals.watch([]) } = pace;
    for (;;) {
      await watch.next(interval);
      if (!watch.isOpen()) return;
      await this.background.run(duty, work());
    }
  }
}
