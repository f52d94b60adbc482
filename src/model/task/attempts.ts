// How an attempt starts, goes on and ends.
import { retryDelay } from "../backoff.js";
import { formatDuration } from "../duration.js";
import { quote } from "../errors.js";
import { LIMITS } from "../limits.js";
import { DEFAULTS } from "../options.js";
import type { Random } from "../random.js";
import { JSON_CONTENT_TYPE } from "../spec.js";
import type { Progress } from "../state.js";
import { MINUTE, SECOND, type Instant, type Millis } from "../time.js";
import { passStartTime, postpone } from "./gates.js";
import { enter, expire, fail, isLate, revoke, withError, type Cause } from "./moves.js";
import { isFinished, isRunning, overtimeAt, timeoutOf, type Run, type RunningTask, type Task } from "./task.js";

/** What a decision may know of the world. */
export interface Moment {
  readonly now: Instant;
  readonly random: Random;
}

/** A task that has lost this many workers may be what kills them. */
const SUSPECT_AFTER = 2;
const STARVING_AFTER = 3;
const IDLE_QUEUE_LATENCY: Millis = 250;

export function isSuspect(task: Task): boolean {
  return (task.history.workersLost ?? 0) >= SUSPECT_AFTER;
}

export function start(task: Task, run: Run, leaseUntil: Instant): Task {
  const found = task.history.misses === undefined ? task : withoutMisses(task);
  const status = { state: "running", since: run.startedAt, leaseUntil } as const;
  return enter({ ...found, run, attempts: task.attempts + 1 }, status);
}

export function renew(
  task: RunningTask,
  { progress, checkpoint }: { readonly progress?: Progress; readonly checkpoint?: Uint8Array },
  leaseUntil: Instant,
): Task {
  return {
    ...task,
    status: { ...task.status, leaseUntil: Math.max(leaseUntil, task.status.leaseUntil) },
    history: progress ? { ...task.history, progress } : task.history,
    checkpoint: checkpoint ?? task.checkpoint,
  };
}

export function succeed(
  task: RunningTask,
  { result, contentType }: { readonly result?: Uint8Array; readonly contentType?: string },
  now: Instant,
): Task {
  if (result && result.length > LIMITS.bodyBytes) {
    const message = `the result is ${result.length} bytes, over the limit of ${LIMITS.bodyBytes} (1 MiB): store it elsewhere and return a reference`;
    return fail(task, { kind: "handler", message }, now);
  }
  const plain = !contentType || contentType === JSON_CONTENT_TYPE;
  const history = plain ? task.history : { ...task.history, resultContentType: contentType };
  return enter({ ...task, result, history, checkpoint: undefined }, { state: "succeeded", since: now });
}

export interface Setback extends Cause {
  readonly permanent?: boolean;
  readonly retryAfter?: Millis;
}

export function failAttempt(task: Task, setback: Setback, { now, random }: Moment): Task {
  if (isLate(task, now)) return expire(setback.kind === "timeout" ? task : withError(task, setback, now), now);
  if (setback.permanent || task.attempts > (task.options.maxRetries ?? DEFAULTS.maxRetries)) {
    return fail(task, setback, now);
  }
  const delay = setback.retryAfter ?? retryDelay(task.options.backoff, task.attempts, random.fraction());
  return enter(withError(task, setback, now), { state: "retrying", since: now, runAt: now + Math.ceil(delay) });
}

export function timedOut(task: Task): Cause {
  return { kind: "timeout", message: `the attempt ran past its timeout of ${formatDuration(timeoutOf(task))}` };
}

/** The worker gives the task back, and the attempt does not count. */
export function handBack(
  task: RunningTask,
  { delay = 0, checkpoint }: { readonly delay?: Millis; readonly checkpoint?: Uint8Array },
  now: Instant,
): Task {
  const unspent = { ...task, attempts: task.attempts - 1, checkpoint: checkpoint ?? task.checkpoint };
  return postpone(unspent, now + Math.ceil(delay), now);
}

/** A lost worker is not the task's fault, so it costs no attempt, until it keeps happening. */
function loseWorker(task: RunningTask, { now, random }: Moment): Task {
  const workersLost = (task.history.workersLost ?? 0) + 1;
  const lost = { ...revoke(task, "lease_lost"), history: { ...task.history, workersLost } };
  const silence = `worker ${quote(task.run.workerId)} stopped renewing its lease`;
  if (workersLost >= LIMITS.workersLost) {
    const message = `worker lost ${workersLost} times, so the task may be what kills them: ${silence}`;
    return fail(lost, { kind: "worker_lost", message }, now);
  }
  const noted = withError(lost, { kind: "worker_lost", message: `worker lost: ${silence}` }, now);
  // Jitter parts a task that kills workers from the neighbours that it took down.
  const jitter = isSuspect(noted) ? Math.round(random.fraction() * SECOND) : 0;
  return postpone({ ...noted, attempts: task.attempts - 1 }, now + jitter, now);
}

/** On an idle queue, the same worker can be first to every message, so a task can miss again and again. */
export function keepsMissing(task: Task, now: Instant): boolean {
  return (task.history.misses ?? 0) >= STARVING_AFTER && now - task.status.since < IDLE_QUEUE_LATENCY;
}

/** The worker that was offered the task has no handler for it. If another has one, the task comes back soon. */
export function miss(task: Task, othersHaveHandler: boolean, { now, random }: Moment): Task {
  const misses = (task.history.misses ?? 0) + 1;
  const [first, longest] = othersHaveHandler ? [10, SECOND] : [250, MINUTE];
  // Its worker stands aside for a moment, so a task that comes straight back reaches the next. Chance ends the round.
  const passesOn = othersHaveHandler && keepsMissing(task, now) && random.fraction() < 0.8;
  const delay = passesOn ? 0 : Math.min(first * 2 ** (misses - 1), longest) * (1 - random.fraction() / 4);
  const handler = `handler for ${quote(task.name)}`;
  const message = othersHaveHandler
    ? `offered to a worker with no ${handler}: give the task a queue whose workers all have one`
    : `no live worker on queue ${quote(task.queue)} has a ${handler}: start one`;
  const noted = withError(withoutMisses(task), { kind: "no_handler", message }, now);
  return postpone({ ...noted, history: { ...noted.history, misses } }, now + Math.ceil(delay), now);
}

function withoutMisses(task: Task): Task {
  const errors = task.history.errors?.filter((error) => error.kind !== "no_handler");
  return { ...task, history: { ...task.history, errors, misses: undefined } };
}

/** What the passing of time does to an unfinished task. */
export function elapse(task: Task, moment: Moment): Task {
  const { now } = moment;
  if (isFinished(task) || task.ties.checkAt !== undefined) return task;
  if (isLate(task, now)) return expire(revoke(task, "timeout"), now);
  if (isRunning(task)) {
    if (Math.min(task.status.leaseUntil, overtimeAt(task)) > now) return task;
    if (task.status.leaseUntil < overtimeAt(task)) return loseWorker(task, moment);
    return failAttempt(revoke(task, "timeout"), timedOut(task), moment);
  }
  return "runAt" in task.status && task.status.runAt <= now ? passStartTime(task, now) : task;
}
