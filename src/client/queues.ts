import type { QueueEvent as ApiQueueEvent, QueueView } from "../api/queues.js";
import { refuseUnknown } from "../model/check/options.js";
import { type Duration, parseDuration } from "../model/duration.js";
import type { QueueSettings } from "../model/spec.js";
import type { TaskState } from "../model/state.js";
import type { Millis } from "../model/time.js";
import type { Session } from "./session.js";
import { optionalDate } from "./status.js";
import type { WatchOptions } from "./waits.js";

/** They hold across all workers. What is left out stays as it is, and `null` lifts a limit. */
export interface QueueOptions {
  readonly paused?: boolean;
  /** The most tasks that run at once. */
  readonly maxRunning?: number | null;
  /** At most `count` attempts start in each `period`. */
  readonly rateLimit?: { readonly count: number; readonly period: Duration } | null;
  /** Rests the queue after this many failed attempts in a row, then probes before it resumes. */
  readonly autoPause?: { readonly failures: number; readonly rest: Duration } | null;
}

export interface QueueStatus {
  readonly name: string;
  /** Only the limits that are in force. */
  readonly settings: {
    readonly paused: boolean;
    readonly maxRunning?: number;
    readonly rateLimit?: { readonly count: number; readonly period: Millis };
    readonly autoPause?: { readonly failures: number; readonly rest: Millis };
  };
  readonly counts: Readonly<Record<TaskState, number>>;
  /** How long the oldest queued task has waited. */
  readonly latency: Millis;
  /** Set while the queue rests after a run of failures, and in the past while it probes. */
  readonly restingUntil?: Date;
}

/** A task has finished, or an attempt has failed and another will follow. */
export interface QueueEvent {
  readonly taskId: string;
  readonly name: string;
  readonly queue: string;
  readonly state: "succeeded" | "failed" | "cancelled" | "retrying";
  readonly occurredAt: Date;
}

/** A queue exists from its first use. */
export interface Queues {
  list(): Promise<QueueStatus[]>;
  update(name: string, options: QueueOptions): Promise<QueueStatus>;
  /** Running tasks finish, and no other starts. */
  pause(name: string): Promise<QueueStatus>;
  resume(name: string): Promise<QueueStatus>;
  /** Deletes the tasks in these states, and gives their number. */
  purge(name: string, states: readonly TaskState[]): Promise<number>;
  /** Deletes the queue's tasks and settings. Its schedules stay. */
  delete(name: string): Promise<void>;
  /**
   * Resolves once listening has begun. The feed lasts until its loop is left, `signal` fires or the Baton closes. It is
   * live, and not a log: an outage, or a reader that falls far behind, loses outcomes.
   */
  watch(name: string, options?: WatchOptions): Promise<AsyncIterable<QueueEvent>>;
}

export function queuesOf({ api, waits }: Session): Queues {
  const update: Queues["update"] = async (name, options) => show(await api.updateQueue(name, toSettings(options)));
  return {
    list: async () => (await api.listQueues()).map(show),
    update,
    pause: (name) => update(name, { paused: true }),
    resume: (name) => update(name, { paused: false }),
    purge: (name, states) => api.purgeQueue(name, states),
    delete: (name) => api.deleteQueue(name),
    async watch(name, watching = {}) {
      refuseUnknown(watching, ["signal"]);
      const batches = waits.follow((options) => api.watchQueue(name, options), watching);
      await batches.next();
      return outcomesIn(batches);
    },
  };
}

async function* outcomesIn(batches: AsyncIterable<readonly ApiQueueEvent[]>): AsyncGenerator<QueueEvent, void> {
  for await (const batch of batches) {
    for (const event of batch) yield { ...event, occurredAt: new Date(event.occurredAt) };
  }
}

function toSettings(options: QueueOptions): QueueSettings {
  refuseUnknown(options, ["paused", "maxRunning", "rateLimit", "autoPause"]);
  const { paused, maxRunning, rateLimit, autoPause } = options;
  if (rateLimit) refuseUnknown(rateLimit, ["count", "period"], "rateLimit.");
  if (autoPause) refuseUnknown(autoPause, ["failures", "rest"], "autoPause.");
  return {
    paused,
    maxRunning: maxRunning === null ? 0 : maxRunning,
    rateLimit:
      rateLimit === null
        ? { count: 0, period: 0 }
        : rateLimit && { count: rateLimit.count, period: parseDuration(rateLimit.period, "rateLimit.period") },
    autoPause:
      autoPause === null
        ? { failures: 0, rest: 0 }
        : autoPause && { failures: autoPause.failures, rest: parseDuration(autoPause.rest, "autoPause.rest") },
  };
}

function show(view: QueueView): QueueStatus {
  return { ...view, restingUntil: optionalDate(view.restingUntil) };
}
