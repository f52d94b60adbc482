// The record of a queue: its settings, and how much of each limit is in use.
import type { QueueSettings } from "./spec.js";
import type { Instant } from "./time.js";

/** Room for one attempt, taken before the attempt starts. */
export interface Seat {
  readonly taskId: string;
  /** The start of the attempt's secret. */
  readonly mark: string;
  readonly at: Instant;
}

export interface Queue {
  /** Its name. */
  readonly id: string;
  readonly settings: QueueSettings;
  readonly seats?: readonly Seat[];
  /** Recent starts, oldest first. Close ones share an entry, with the time of the latest. */
  readonly starts?: readonly (readonly [at: Instant, count: number])[];
  /** Failed attempts in a row. */
  readonly failures?: number;
  /** Once this has passed the queue probes, one attempt at a time. */
  readonly restingUntil?: Instant;
  /** Outcomes are announced until then. */
  readonly listenedUntil?: Instant;
}

/** How many attempts may start now, and if none, when that changes by itself. */
export interface Room {
  readonly count: number;
  readonly opensAt?: Instant;
}

/** Bounds the size of the record, and costs at most this share of the rate. */
const ENTRIES_PER_PERIOD = 100;

export function markOf(secret: string): string {
  return secret.slice(0, 8);
}

export function newQueue(name: string): Queue {
  return { id: name, settings: {} };
}

export function isLimited({ settings, restingUntil }: Queue): boolean {
  return (settings.paused ?? settings.maxRunning ?? settings.rateLimit ?? restingUntil) !== undefined;
}

export function configure(queue: Queue, change: QueueSettings): Queue {
  const { paused, maxRunning, rateLimit, autoPause } = {
    paused: change.paused ?? queue.settings.paused,
    maxRunning: change.maxRunning ?? queue.settings.maxRunning,
    rateLimit: change.rateLimit ?? queue.settings.rateLimit,
    autoPause: change.autoPause ?? queue.settings.autoPause,
  };
  const settings: QueueSettings = {
    paused: paused === true ? true : undefined,
    maxRunning: maxRunning === 0 ? undefined : maxRunning,
    rateLimit: rateLimit?.count ? { count: rateLimit.count, period: Math.ceil(rateLimit.period) } : undefined,
    autoPause: autoPause?.failures ? { failures: autoPause.failures, rest: Math.ceil(autoPause.rest) } : undefined,
  };
  const next = { ...queue, settings, starts: settings.rateLimit && queue.starts };
  // Resuming by hand also ends a rest.
  return tidy(settings.autoPause && change.paused !== false ? next : wake(next));
}

export function roomIn(queue: Queue, now: Instant): Room {
  const { settings, restingUntil } = queue;
  if (settings.paused) return { count: 0 };
  if (restingUntil !== undefined && restingUntil > now) return { count: 0, opensAt: restingUntil };
  const seats = Math.max(0, seatsIn(queue) - (queue.seats?.length ?? 0));
  if (!settings.rateLimit) return { count: seats };
  const recent = recentStarts(queue, now);
  const starts = settings.rateLimit.count - recent.reduce((sum, [, count]) => sum + count, 0);
  if (starts > 0) return { count: Math.min(seats, starts) };
  return { count: 0, opensAt: (recent[0]?.[0] ?? now) + settings.rateLimit.period };
}

export function seatsIn(queue: Queue): number {
  return queue.restingUntil === undefined ? (queue.settings.maxRunning ?? Infinity) : 1;
}

/** The caller has made sure that there is room. */
export function occupy(queue: Queue, seats: readonly Seat[], now: Instant): Queue {
  const seated = seatsIn(queue) === Infinity ? queue : { ...queue, seats: [...(queue.seats ?? []), ...seats] };
  if (!queue.settings.rateLimit) return seated;
  const grain = queue.settings.rateLimit.period / ENTRIES_PER_PERIOD;
  const recent = recentStarts(queue, now);
  const [at, count] = recent.at(-1) ?? [-Infinity, 0];
  const shares = Math.floor(at / grain) >= Math.floor(now / grain);
  const latest = [Math.max(at, now), seats.length + (shares ? count : 0)] as const;
  return { ...seated, starts: [...(shares ? recent.slice(0, -1) : recent), latest] };
}

export function vacate(queue: Queue, marks: readonly string[]): Queue {
  const seats = queue.seats?.filter((seat) => !marks.includes(seat.mark));
  return seats?.length === queue.seats?.length ? queue : { ...queue, seats };
}

/** Counts an attempt towards a rest. One that began before the present rest ended says nothing new. */
export function countOutcome(queue: Queue, attempt: { failed: boolean; startedAt: Instant }, now: Instant): Queue {
  const { settings, restingUntil } = queue;
  if (!settings.autoPause || attempt.startedAt < (restingUntil ?? 0)) return queue;
  if (!attempt.failed) return (queue.failures ?? restingUntil) === undefined ? queue : tidy(wake(queue));
  const failures = (queue.failures ?? 0) + 1;
  const rests = restingUntil !== undefined || failures >= settings.autoPause.failures;
  return { ...queue, failures, restingUntil: rests ? now + settings.autoPause.rest : undefined };
}

function wake(queue: Queue): Queue {
  return { ...queue, failures: undefined, restingUntil: undefined };
}

function tidy(queue: Queue): Queue {
  return seatsIn(queue) === Infinity ? { ...queue, seats: undefined } : queue;
}

function recentStarts({ starts = [], settings }: Queue, now: Instant): NonNullable<Queue["starts"]> {
  return starts.filter(([at]) => at + (settings.rateLimit?.period ?? 0) > now);
}
