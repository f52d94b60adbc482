import { setMaxListeners } from "node:events";
import type { Api } from "../api/api.js";
import { checkTask } from "../model/check/task.js";
import { checkPeriod } from "../model/check/values.js";
import { invalid, quote } from "../model/errors.js";
import { newId } from "../model/ids.js";
import type { TaskSpec } from "../model/spec.js";
import { MINUTE, SECOND, type Millis } from "../model/time.js";
import type { Logger } from "../ports/logger.js";
import { deliver, findTask, type ReadJob, shortestRetention } from "./delivery.js";
import { ForeignRedis, foreignTarget, type ScriptCall } from "./foreign-redis.js";
import { Inbox } from "./inbox.js";
import { Routine, type RoutineOptions } from "./routine.js";

export interface BridgeOptions {
  /** The URL of the Redis that holds the jobs. */
  readonly from: string;
  /** The queues there, by the names that their producers use. */
  readonly queues: readonly string[];
  /** What each task gets, where its job does not say. */
  readonly defaults?: Partial<TaskSpec>;
  /** Default: one for each queue. */
  readonly deadList?: string;
  /** The pause between looks at an empty queue. */
  readonly poll?: Millis;
  /** How long a batch is left to the bridge that took it, before any bridge may deliver it. */
  readonly recoverAfter?: Millis;
  readonly logger: Logger;
}

/** Sets up the routines that one kind of queue needs. */
export type Layout = (bridge: Bridge, queues: readonly string[]) => void;

/** One queue of jobs, and how to read them. */
export interface Lane {
  readonly inbox: Inbox;
  readonly read: ReadJob;
}

const POLL: Millis = 100;
const RECOVER_AFTER: Millis = 5 * SECOND;

/** Takes jobs from another queue's Redis into Baton. What it has in hand is all in that Redis, so it may die at any time. */
export class Bridge {
  readonly api: Api;
  readonly redis: ForeignRedis;
  readonly #options: BridgeOptions;
  readonly #stop = new AbortController();
  readonly #routines: Routine[] = [];

  /** Rejects if the options are wrong or the Redis or Baton cannot be used. Later outages it waits out. */
  static async open(api: Api, layout: Layout, options: BridgeOptions): Promise<Bridge> {
    checkOptions(options);
    const bridge = new Bridge(api, options);
    try {
      await bridge.redis.call((client) => client.ping());
      // With a wrong address or key, the first batch would leave its queue and reach nobody.
      await findTask(api, newId());
      layout(bridge, [...new Set(options.queues)]);
    } catch (error) {
      await bridge.close();
      throw error;
    }
    return bridge;
  }

  private constructor(api: Api, options: BridgeOptions) {
    this.api = api;
    this.redis = new ForeignRedis(foreignTarget(options.from));
    this.#options = options;
    setMaxListeners(Infinity, this.#stop.signal);
  }

  /** Fires when the bridge is closing. */
  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  /** What a task from `queue` gets, where its job does not say. */
  defaultsFor(queue: string): TaskSpec & { readonly queue: string } {
    const { defaults = {} } = this.#options;
    return { ...defaults, name: defaults.name ?? queue, queue: defaults.queue ?? queue };
  }

  inboxOf(source: string): Inbox {
    const { deadList, recoverAfter = RECOVER_AFTER } = this.#options;
    if (deadList === source) throw invalid("deadList", `is ${quote(source)}, which the bridge reads: name another`);
    return new Inbox(this.redis, { source, deadList, lease: recoverAfter });
  }

  repeat(options: RoutineOptions): Routine {
    const routine = new Routine(options, { logger: this.#options.logger, signal: this.signal });
    this.#routines.push(routine);
    return routine;
  }

  /** Moves batch after batch for as long as the bridge is open. */
  drain(lane: Lane, take: ScriptCall): Routine {
    const { poll = POLL } = this.#options;
    return this.repeat({ duty: `take jobs from ${lane.inbox.source}`, round: () => this.move(lane, take), rest: poll });
  }

  /** Moves one batch, and answers whether there was one. */
  async move({ inbox, read }: Lane, take: ScriptCall): Promise<boolean> {
    const jobs = await inbox.take(take);
    if (jobs.length === 0) return false;
    const settled = await Promise.all(jobs.map(async (job) => ({ job, fate: await deliver(this.api, job, read) })));
    await inbox.settle(settled);

    const { logger } = this.#options;
    const fates = settled.map(({ fate }) => fate);
    for (const fate of fates) {
      if (fate.kind === "dead")
        logger.warn({ list: inbox.deadList, reason: fate.reason }, "job moved to the dead list");
    }
    for (const fate of fates) if (fate.kind === "again") throw fate.error;
    const recovered = jobs.filter(({ age }) => age > 0).length;
    logger.debug({ from: inbox.source, jobs: jobs.length, recovered }, "batch moved");
    return true;
  }

  /** Finishes the batches in hand. It leaves the `Api` open. */
  async close(): Promise<void> {
    this.#stop.abort();
    await Promise.all(this.#routines.map(({ ended }) => ended));
    this.redis.close();
  }
}

/** A default that Baton refuses would send every job to the dead list. */
function checkOptions({ queues, defaults = {}, poll, recoverAfter }: BridgeOptions): void {
  for (const queue of queues) checkTask({ ...defaults, queue: defaults.queue ?? queue, name: defaults.name ?? queue });
  if (poll !== undefined) checkPeriod("poll", poll);
  if (recoverAfter !== undefined) checkPeriod("recoverAfter", recoverAfter);
  if (shortestRetention(defaults) < MINUTE) {
    throw invalid(
      "retention",
      "must be at least a minute, because the kept task is what stops a job being added twice",
    );
  }
}
