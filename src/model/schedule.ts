// The record of a schedule, and which of its ticks run.
import type { Body } from "./body.js";
import type { Cron } from "./cron.js";
import { followUpAt, type Launch } from "./follow-up.js";
import { LIMITS } from "./limits.js";
import type { CatchUp } from "./spec.js";
import { SECOND, type Instant, type Millis } from "./time.js";

export interface ScheduleRun {
  readonly tickAt: Instant;
  /** Missing if the tick was skipped. */
  readonly id?: string;
}

export interface Started {
  readonly kind: "task" | "chain";
  readonly id: string;
}

export interface Schedule {
  /** Its name. */
  readonly id: string;
  readonly cron: string;
  readonly timeZone: string;
  readonly catchUp: CatchUp;
  readonly skipOverlap: boolean;
  /** The packed target. */
  readonly payload: Body;
  readonly targetDigest: string;
  /** Missing while paused. */
  readonly nextAt?: Instant;
  /** Ticks that have come and are still to be started, oldest first. */
  readonly pending: readonly Launch[];
  readonly runs: readonly ScheduleRun[];
  readonly latest?: Started;
  readonly owedSince?: Instant;
}

/** A tick this late was missed, whoever was running. */
const TOO_LATE: Millis = 5 * SECOND;
/** A tick this late was missed if it came before the process that finds it had started. */
const LATE: Millis = SECOND;
const MOST_ON_TIME = TOO_LATE / SECOND + 1;

/** No tick is taken up while earlier ones are pending, which bounds how many are. */
export function scheduleDueAt(schedule: Schedule): Instant | undefined {
  return followUpAt(schedule.owedSince) ?? schedule.nextAt;
}

/** The first tick of a schedule that resumes or changes. A clock that is behind must not bring a tick round again. */
export function restartAt({ pending, runs }: Schedule, cron: Cron, now: Instant): Instant {
  return cron.next(Math.max(now, pending.at(-1)?.at ?? 0, ...runs.map((run) => run.tickAt)));
}

export function tick(schedule: Schedule, cron: Cron, time: { now: Instant; awakeSince: Instant }): Schedule {
  const { nextAt, catchUp } = schedule;
  const { now, awakeSince } = time;
  if (nextAt === undefined || nextAt > now || schedule.owedSince !== undefined) return schedule;

  const come = cron.latest({ from: nextAt, until: now, limit: catchUp === "all" ? LIMITS.catchUpTicks : MOST_ON_TIME });
  const onTime = come.filter((at) => now - at <= (at < awakeSince ? LATE : TOO_LATE));
  const chosen = { all: come, none: onTime, latest: onTime.length > 0 ? onTime : come.slice(-1) }[catchUp];
  return {
    ...schedule,
    nextAt: cron.next(come.at(-1) ?? now),
    pending: chosen.map((at) => ({ at })),
    owedSince: chosen.length > 0 ? now : undefined,
  };
}

/** Settles what the tick at `at` starts: `started`, or nothing. The first to say so has the last word. */
export function chooseRun(schedule: Schedule, at: Instant, started: Started | undefined): Schedule {
  const [first, ...rest] = schedule.pending;
  if (first?.at !== at || first.id !== undefined) return schedule;
  const noted = noteRun(schedule, at, started);
  return started ? { ...noted, pending: [{ at, id: started.id }, ...rest] } : dropTick(noted, at);
}

export function dropTick(schedule: Schedule, at: Instant): Schedule {
  const [first, ...pending] = schedule.pending;
  if (first?.at !== at) return schedule;
  return { ...schedule, pending, owedSince: pending.length > 0 ? schedule.owedSince : undefined };
}

export function noteRun(schedule: Schedule, tickAt: Instant, started: Started | undefined): Schedule {
  const runs = [...schedule.runs, { tickAt, id: started?.id }].slice(-LIMITS.runsKept);
  return { ...schedule, runs, latest: started ?? schedule.latest };
}
