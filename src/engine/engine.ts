import type { Api, HealthCheck } from "../api/api.js";
import type { Page, PageRequest, WaitOptions } from "../api/calls.js";
import type { ListWorkersOptions, QueueEvent, QueueView, Throughput, WorkerView } from "../api/queues.js";
import type { Preview, PreviewRequest, ScheduleView } from "../api/schedules.js";
import type { Added, AddOptions, ChainFilter, ChainView, TaskFilter, TaskView } from "../api/tasks.js";
import type { Claim, ClaimRequest, Outcome, Renewal, Revocation } from "../api/workers.js";
import { checkPeriod } from "../model/check/values.js";
import { hasCode, messageOf } from "../model/errors.js";
import type { ChainSpec, QueueSettings, ScheduleSpec, TaskSpec } from "../model/spec.js";
import type { Input, TaskState } from "../model/state.js";
import { SECOND, type Millis } from "../model/time.js";
import { sleep } from "../ports/clock.js";
import { announceOwnWrites } from "./announcements.js";
import * as chains from "./chains/control.js";
import { getChain, listChains, viewChain } from "./chains/views.js";
import { Core, type EngineOptions } from "./core.js";
import { followUpOwnWrites } from "./follow-ups.js";
import { keepTime } from "./on-time.js";
import * as queues from "./queues/control.js";
import { watchQueue } from "./queues/outcomes.js";
import { ThroughputFeed } from "./queues/throughput.js";
import { claimTasks, type ClaimParts } from "./running/claims.js";
import { Intake } from "./running/intake.js";
import { Leases } from "./running/leases.js";
import { Registry } from "./running/registry.js";
import { Repair } from "./running/repair.js";
import * as schedules from "./schedules/control.js";
import { closed } from "./storage/guard.js";
import { addTask, addTasks } from "./tasks/add.js";
import { cancelTask, deleteTask, retryTask } from "./tasks/control.js";
import { getTask, listTasks, watchTask } from "./tasks/status.js";

export type { EngineOptions };

const PING_DEADLINE: Millis = 2 * SECOND;
/** What is unfinished after this long is left to the due index. */
const CLOSING_TIME: Millis = SECOND;
const POLLS_PER_CLOCK_SYNC = 10;

/** Every rule of Baton, over a store and a broker. Any number of engines can share them, with no leader. */
export class Engine implements Api {
  readonly #core: Core;
  readonly #parts: ClaimParts;
  readonly #leases: Leases;
  readonly #throughput: ThroughputFeed;
  #closing: Promise<void> | undefined;

  private constructor(options: EngineOptions) {
    const core = (this.#core = new Core(options));
    const repair = new Repair(core);
    this.#parts = { core, repair, intake: new Intake(core, repair), registry: new Registry(core) };
    this.#leases = new Leases(core, this.#parts);
    this.#throughput = new ThroughputFeed(core);
    followUpOwnWrites(core);
    announceOwnWrites(core);
    options.store.listen((hint) => {
      core.signals.hear(hint);
    });
  }

  /** Rejects if someone must act, as on a wrong password. A server that is only away is waited for in the background. */
  static async open(options: EngineOptions): Promise<Engine> {
    const engine = new Engine(options);
    const core = engine.#core;
    try {
      checkPeriod("lease", core.lease);
      const pings = await Promise.allSettled([core.time.sync(PING_DEADLINE), core.ports.pingBroker(PING_DEADLINE)]);
      for (const ping of pings)
        if (ping.status === "rejected" && !hasCode(ping.reason, "unavailable")) throw ping.reason;
    } catch (error) {
      await engine.close();
      throw error;
    }
    void keepTime(core);
    void core.every("repair", { interval: core.pollInterval }, () => engine.#parts.repair.runRound());
    void core.every("clock", { interval: POLLS_PER_CLOCK_SYNC * core.pollInterval }, () => core.time.sync());
    return engine;
  }

  addTask(task: TaskSpec, options: AddOptions = {}): Promise<Added> {
    return addTask(this.#core, task, options);
  }

  addTasks(tasks: readonly TaskSpec[], options: AddOptions = {}): Promise<Added[]> {
    return addTasks(this.#core, tasks, options);
  }

  getTask(id: string, options: WaitOptions = {}): Promise<TaskView> {
    return getTask(this.#core, id, options);
  }

  watchTask(id: string, options: { readonly signal?: AbortSignal } = {}): AsyncIterable<TaskView> {
    return watchTask(this.#core, id, options.signal);
  }

  listTasks(filter: TaskFilter = {}): Promise<Page<TaskView>> {
    return listTasks(this.#core, filter);
  }

  cancelTask(id: string): Promise<TaskView> {
    return cancelTask(this.#core, id);
  }

  retryTask(id: string): Promise<TaskView> {
    return retryTask(this.#core, id);
  }

  deleteTask(id: string): Promise<void> {
    return deleteTask(this.#core, id);
  }

  addChain(chain: ChainSpec, options: AddOptions = {}): Promise<Added> {
    return chains.addChain(this.#core, chain, options);
  }

  getChain(id: string, options: WaitOptions = {}): Promise<ChainView> {
    return getChain(this.#core, id, options);
  }

  listChains(filter: ChainFilter = {}): Promise<Page<ChainView>> {
    return listChains(this.#core, filter);
  }

  async cancelChain(id: string): Promise<ChainView> {
    return viewChain(this.#core, await chains.cancel(this.#core, id));
  }

  async retryChain(id: string): Promise<ChainView> {
    return viewChain(this.#core, await chains.retry(this.#core, id));
  }

  claimTasks(request: ClaimRequest): Promise<Claim> {
    return this.#closing ? Promise.reject(closed()) : claimTasks(this.#parts, request);
  }

  heartbeat(renewals: readonly Renewal[], options: WaitOptions = {}): Promise<Revocation[]> {
    return this.#leases.heartbeat(renewals, options);
  }

  listInputs(lease: string, pageToken: string): Promise<Page<Input>> {
    return this.#leases.listInputs(lease, pageToken);
  }

  finishTasks(outcomes: readonly Outcome[]): Promise<Revocation[]> {
    return this.#leases.finish(outcomes);
  }

  retireWorker(workerId: string): Promise<void> {
    return this.#parts.registry.retire(workerId);
  }

  putSchedule(schedule: ScheduleSpec): Promise<ScheduleView> {
    return schedules.putSchedule(this.#core, schedule);
  }

  getSchedule(name: string): Promise<ScheduleView> {
    return schedules.getSchedule(this.#core, name);
  }

  listSchedules(page: PageRequest = {}): Promise<Page<ScheduleView>> {
    return schedules.listSchedules(this.#core, page);
  }

  deleteSchedule(name: string): Promise<void> {
    return schedules.deleteSchedule(this.#core, name);
  }

  pauseSchedule(name: string): Promise<ScheduleView> {
    return schedules.setPaused(this.#core, name, true);
  }

  resumeSchedule(name: string): Promise<ScheduleView> {
    return schedules.setPaused(this.#core, name, false);
  }

  triggerSchedule(name: string, id?: string): Promise<string> {
    return schedules.triggerSchedule(this.#core, name, id);
  }

  previewSchedule(request: PreviewRequest): Promise<Preview> {
    return Promise.resolve().then(() => schedules.previewSchedule(this.#core, request));
  }

  listQueues(): Promise<QueueView[]> {
    return queues.listQueues(this.#core);
  }

  updateQueue(name: string, settings: QueueSettings): Promise<QueueView> {
    return queues.updateQueue(this.#core, name, settings);
  }

  purgeQueue(name: string, states: readonly TaskState[]): Promise<number> {
    return queues.purgeQueue(this.#core, name, states);
  }

  deleteQueue(name: string): Promise<void> {
    return queues.deleteQueue(this.#core, name);
  }

  listWorkers(options: ListWorkersOptions = {}): Promise<WorkerView[]> {
    return this.#parts.registry.list(options);
  }

  watchQueue(name: string, options: { readonly signal?: AbortSignal } = {}): AsyncIterable<readonly QueueEvent[]> {
    return watchQueue(this.#core, name, options.signal);
  }

  watchThroughput(options: { readonly signal?: AbortSignal } = {}): AsyncIterable<Throughput> {
    return this.#throughput.watch(options.signal);
  }

  checkHealth(): Promise<HealthCheck[]> {
    const { ports } = this.#core;
    const check = (name: string, ping: Promise<unknown>): Promise<HealthCheck> =>
      ping.then(
        () => ({ name }),
        (error: unknown) => ({ name, problem: messageOf(error) }),
      );
    return Promise.all([
      check("store", ports.pingStore(PING_DEADLINE)),
      check("broker", ports.pingBroker(PING_DEADLINE)),
    ]);
  }

  /** Resolves when no call to the store, and no background work, is in flight. */
  idle(): Promise<void> {
    return this.#core.background.idle();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const { signals, background, clock, ports } = this.#core;
    this.#core.outcomeCounter.flush();
    signals.close();
    this.#parts.intake.close();
    const idle = new AbortController();
    void background.idle().then(() => {
      idle.abort();
    });
    await sleep(clock, CLOSING_TIME, idle.signal);
    background.silence();
    await ports.close();
  }
}
