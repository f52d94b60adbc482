// Holds a queue to its limits across all workers. Room is taken in the queue's record before an attempt starts.
import { countOutcome, markOf, occupy, roomIn, seatsIn, vacate, type Queue, type Seat } from "../../model/queue.js";
import { requeue } from "../../model/task/gates.js";
import { isRunning, lastError, type RunningTask, type Task } from "../../model/task/task.js";
import { SECOND, type Millis } from "../../model/time.js";
import type { Core } from "../core.js";
import { TOPIC } from "../signals.js";

/** A seat whose task has not started after this long was taken by a process that has died or stalled. */
const STARTING_TIME: Millis = 2 * SECOND;

/** Answers with how many of `seats`, from the first, there was room for. */
export async function takeSeats(core: Core, name: string, seats: readonly Seat[]): Promise<number> {
  let granted = 0;
  const take = (queue: Queue | undefined): Queue | undefined => {
    const seated = seats.filter(({ mark }) => queue?.seats?.some((seat) => seat.mark === mark)).length;
    granted = seated || Math.min(seats.length, queue ? roomIn(queue, core.now()).count : Infinity);
    return queue && seated === 0 && granted > 0 ? occupy(queue, seats.slice(0, granted), core.now()) : queue;
  };
  const stored = await core.queues.update(name, take, core.queueCache.guess(name));
  core.queueCache.learn(name, stored);
  return granted;
}

export function leaveSeats(core: Core, name: string, marks: readonly string[]): void {
  void core.background.run(
    "free seats",
    revise(core, name, (queue) => vacate(queue, marks)),
  );
}

/** If this is lost, the audit frees the seat. */
export function endAttempt(core: Core, attempt: RunningTask, task: Task): void {
  const { state } = task.status;
  const kind = state === "failed" || state === "retrying" ? lastError(task)?.kind : undefined;
  const failed = kind === "handler" || kind === "timeout";
  const end = (queue: Queue): Queue => {
    const counts = failed || state === "succeeded";
    const counted = counts ? countOutcome(queue, { failed, startedAt: attempt.run.startedAt }, core.now()) : queue;
    return vacate(counted, [markOf(attempt.run.secret)]);
  };
  void core.background.run("end attempt", revise(core, task.queue, end));
}

/** Whether every seat was taken when this engine last saw the queue. It costs no read. */
export function looksFull(core: Core, name: string): boolean {
  const queue = core.queueCache.guess(name)?.value;
  return queue?.seats !== undefined && queue.seats.length >= seatsIn(queue);
}

/** Frees the seats that a crash has left taken. */
export async function auditSeats(core: Core, name: string): Promise<void> {
  const queue = await core.queueCache.get(name);
  if (seatsIn(queue) === Infinity) return;
  const old = (queue.seats ?? []).filter((seat) => seat.at + STARTING_TIME <= core.now());
  // Queuing the task anew makes sure that a claim which is only slow cannot start it without a seat.
  const fence = (task: Task): Task => (task.status.state === "queued" ? requeue(task, core.now()) : task);
  const tasks = await Promise.all(old.map(async (seat) => (await core.tasks.change(seat.taskId, fence))?.value));
  const unused = old.filter(({ mark }, index) => !isRunning(tasks[index]) || markOf(tasks[index].run.secret) !== mark);
  if (unused.length > 0)
    leaveSeats(
      core,
      name,
      unused.map(({ mark }) => mark),
    );
}

/** Tells other engines only if a full queue has room again, or a rest has begun or ended. */
async function revise(core: Core, name: string, change: (queue: Queue) => Queue): Promise<void> {
  const news = { worthTelling: false };
  const noting = (queue: Queue): Queue => {
    const next = change(queue);
    const opened = roomIn(queue, core.now()).count === 0 && roomIn(next, core.now()).count > 0;
    news.worthTelling ||= opened || next.restingUntil !== queue.restingUntil;
    return next;
  };
  await core.queues.change(name, noting, core.queueCache.guess(name));
  if (news.worthTelling) core.signals.send(TOPIC.queue + name);
}
