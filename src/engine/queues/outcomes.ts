// A live feed of a queue's outcomes. They travel as hints, and only while the queue's record says that someone listens.
import type { QueueEvent } from "../../api/queues.js";
import { checkName } from "../../model/check/values.js";
import { newQueue, type Queue } from "../../model/queue.js";
import type { Task } from "../../model/task/task.js";
import { WATCH_LENGTH } from "../../model/watchers.js";
import type { Core } from "../core.js";
import { TOPIC } from "../signals.js";

/** A reader that falls further behind loses the oldest. */
const MOST_BUFFERED = 10_000;

export function announceOutcome(core: Core, queue: Queue, { id, name, status }: Task): void {
  if ((queue.listenedUntil ?? 0) <= core.now()) return;
  core.signals.send(topicOf(queue.id), `${status.state} ${status.since} ${id.length} ${id}${name}`);
}

export async function* watchQueue(core: Core, queue: string, signal?: AbortSignal): AsyncGenerator<QueueEvent[]> {
  checkName("name", queue);
  const events: QueueEvent[] = [];
  const watch = core.signals.watch([], signal);
  const unsubscribe = core.signals.subscribe(topicOf(queue), (detail) => {
    if (events.push(parseEvent(queue, detail)) >= 2 * MOST_BUFFERED) events.splice(0, MOST_BUFFERED);
    watch.wake();
  });
  const renewing = core.signals.watch([], signal);
  try {
    await listen(core, queue, newQueue(queue));
    void core.every("listen", { interval: WATCH_LENGTH / 3, watch: renewing }, () => listen(core, queue));
    yield [];
    while (watch.isOpen()) {
      await watch.next(WATCH_LENGTH);
      while (events.length > 0) yield events.splice(0, 1000);
    }
  } finally {
    unsubscribe();
    watch.close();
    renewing.close();
  }
}

/** Only the first time is there a record to make, so that a listener does not bring back a deleted queue. */
async function listen(core: Core, name: string, ifMissing?: Queue): Promise<void> {
  await core.queues.update(
    name,
    (queue = ifMissing) => queue && { ...queue, listenedUntil: core.now() + WATCH_LENGTH },
  );
  core.signals.send(TOPIC.queue + name);
}

function topicOf(queue: string): string {
  return TOPIC.outcomes + queue;
}

function parseEvent(queue: string, detail: string): QueueEvent {
  const [state = "", time = "", length = ""] = detail.split(" ", 3);
  const rest = detail.slice(state.length + time.length + length.length + 3);
  const [taskId, name] = [rest.slice(0, Number(length)), rest.slice(Number(length))];
  return { taskId, name, queue, state: state as QueueEvent["state"], occurredAt: Number(time) };
}
