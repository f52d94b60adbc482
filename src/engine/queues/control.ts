// What callers do with queues.
import type { QueueView } from "../../api/queues.js";
import { checkQueueSettings } from "../../model/check/queue.js";
import { checkChoice, checkList, checkName } from "../../model/check/values.js";
import { BatonError, invalid, quote } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import { configure, markOf, newQueue, seatsIn, type Queue, type Seat } from "../../model/queue.js";
import type { QueueSettings } from "../../model/spec.js";
import { countByState, TASK_STATES, type TaskState } from "../../model/state.js";
import { isRunning } from "../../model/task/task.js";
import type { Core } from "../core.js";
import { readAll, readPage } from "../paging.js";
import { readOffers } from "../running/offers.js";
import { TOPIC } from "../signals.js";
import { QUEUE_LIST } from "../storage/kinds.js";
import { parseTaskList, taskLists } from "../storage/task-kind.js";
import { remove } from "../tasks/control.js";
import { DELETED } from "./cache.js";

/** The lists of one queue that hold tasks. */
type Lists = { readonly list: string; readonly state: TaskState; readonly size: number }[];

/** Deleting a task cancels those that wait for it, so the waiting go first and the finished last. */
const PURGE_ORDER: readonly TaskState[] = [
  "waiting",
  "scheduled",
  "retrying",
  "queued",
  "running",
  "succeeded",
  "failed",
  "cancelled",
];

export async function listQueues(core: Core): Promise<QueueView[]> {
  const lists = await listsByQueue(core);
  const queues = new Map([...lists.keys()].map((name) => [name, newQueue(name)]));
  for await (const page of readAll(core, { records: core.queues, lists: [QUEUE_LIST] })) {
    for (const queue of page) queues.set(queue.id, queue);
  }
  const sorted = [...queues.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
  return Promise.all(sorted.map((queue) => viewOf(core, queue, lists.get(queue.id))));
}

export async function updateQueue(core: Core, name: string, settings: QueueSettings): Promise<QueueView> {
  checkName("name", name);
  checkQueueSettings(settings);
  const lists = (await listsByQueue(core)).get(name);
  const running = settings.maxRunning ? await seatsOfRunning(core, lists) : [];
  const stored = await core.queues.update(name, (present) => {
    const queue = present ?? newQueue(name);
    // A new cap counts the attempts that are already running.
    return configure(seatsIn(queue) === Infinity ? { ...queue, seats: running } : queue, settings);
  });
  core.signals.send(TOPIC.queue + name);
  return viewOf(core, stored?.value ?? newQueue(name), lists);
}

export async function purgeQueue(core: Core, name: string, states: readonly TaskState[]): Promise<number> {
  checkName("name", name);
  checkList("states", states, Infinity);
  if (states.length === 0) throw invalid("states", `is empty: name at least one of ${TASK_STATES.join(", ")}`);
  for (const [index, state] of states.entries()) checkChoice(`states[${index}]`, state, TASK_STATES);

  let deleted = 0;
  for (const state of PURGE_ORDER.filter((candidate) => states.includes(candidate))) {
    const all = [...(await core.ports.count(taskLists(state))).keys()];
    const lists = all.filter((list) => parseTaskList(list).queue === name);
    // Newest first, so that it ends however fast tasks arrive.
    for await (const tasks of readAll(core, { records: core.tasks, lists, descending: true })) {
      const removed = await Promise.all(
        tasks.map((task) => remove(core, task, ({ status }) => states.includes(status.state))),
      );
      deleted += removed.filter(Boolean).length;
    }
  }
  if (states.includes("queued")) await core.background.run("purge messages", dropDeadMessages(core, name));
  return deleted;
}

export async function deleteQueue(core: Core, name: string): Promise<void> {
  const deleted = await purgeQueue(core, name, TASK_STATES);
  const found = { record: false };
  await core.queues.update(name, (queue) => {
    found.record ||= queue !== undefined;
    return undefined;
  });
  core.signals.send(TOPIC.queue + name, DELETED);
  if (!found.record && deleted === 0)
    throw new BatonError("not_found", `queue ${quote(name)} was not found: it has not been used`);
}

/** With no worker on the queue, nobody else would take the messages of deleted tasks from the broker. */
async function dropDeadMessages(core: Core, name: string): Promise<void> {
  const max = LIMITS.tasksPerClaim;
  for (;;) {
    const deliveries = await core.ports.receive({ queues: [{ name, max }], max, wait: 0 });
    const live = await readOffers(core, deliveries);
    core.ports.release(live.map((offer) => offer.delivery));
    if (deliveries.length === 0 || live.length > 0) return;
  }
}

async function listsByQueue(core: Core): Promise<Map<string, Lists>> {
  const byQueue = new Map<string, Lists>();
  for (const [list, size] of await core.ports.count(taskLists())) {
    const { queue, state } = parseTaskList(list);
    byQueue.set(queue, [...(byQueue.get(queue) ?? []), { list, state, size }]);
  }
  return byQueue;
}

async function seatsOfRunning(core: Core, all: Lists = []): Promise<Seat[]> {
  const lists = all.filter(({ state }) => state === "running").map(({ list }) => list);
  const { items } = await readPage(
    core,
    { records: core.tasks, lists, descending: true },
    { pageSize: LIMITS.maxRunning },
  );
  return items.filter(isRunning).map(({ id, run }) => ({ taskId: id, mark: markOf(run.secret), at: run.startedAt }));
}

async function viewOf(core: Core, queue: Queue, lists: Lists = []): Promise<QueueView> {
  const counts = countByState(() => 0);
  for (const { state, size } of lists) counts[state] += size;
  const queued = lists.filter(({ state }) => state === "queued");
  const oldest = await Promise.all(queued.map(({ list }) => core.ports.list({ list, limit: 1 })));
  return {
    name: queue.id,
    settings: { ...queue.settings, paused: queue.settings.paused ?? false },
    counts,
    latency: Math.max(0, ...oldest.flat().map(({ rank }) => core.now() - rank)),
    restingUntil: queue.restingUntil,
  };
}
