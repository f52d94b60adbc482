import { hasCode } from "../../model/errors.js";
import { isLate } from "../../model/task/moves.js";
import type { Task } from "../../model/task/task.js";
import type { Delivery } from "../../ports/broker.js";
import type { Core } from "../core.js";
import type { LastWrites } from "../storage/last-writes.js";
import { queuedAtOf, taskIdOf } from "../storage/task-kind.js";
import type { Stored } from "../storage/writes.js";

/** A received message, with the record of the queued task that it names. */
export interface Offer {
  readonly delivery: Delivery;
  readonly stored: Stored<Task>;
}

/** Drops the messages whose task is not queued. If the store does not answer, all go back to the broker. */
export async function readOffers(
  core: Core,
  deliveries: readonly Delivery[],
  queuedHere?: LastWrites<Task>,
): Promise<Offer[]> {
  // The very write that sent a message needs no reading back: if the task has moved on, its claim will find out.
  const known = deliveries.map((delivery) => {
    const stored = queuedHere?.take(taskIdOf(delivery));
    return stored && isAnnouncedBy(stored.value, delivery) && !isLate(stored.value, core.now()) ? stored : undefined;
  });
  // One record that cannot be read must not keep the rest from running.
  const reads = await core.tasks.readAll(deliveries.filter((_, index) => !known[index]).map(taskIdOf));
  let read = 0;
  const offers: Offer[] = [];
  const dead: Delivery[] = [];
  const unread: Delivery[] = [];
  deliveries.forEach((delivery, index) => {
    const stored = known[index] ?? reads[read++];
    if (stored instanceof Error) unread.push(delivery);
    else if (stored?.value.status.state === "queued" && stored.value.queue === delivery.queue)
      offers.push({ delivery, stored });
    else dead.push(delivery);
  });
  core.ports.acknowledge(dead);
  if (unread.length === 0) return offers;
  const failure = reads.find((read) => read instanceof Error);
  if (hasCode(failure, "unavailable")) {
    core.ports.release([...offers.map((offer) => offer.delivery), ...unread]);
    throw failure;
  }
  // Repair publishes these again, for an engine that can read them.
  core.ports.acknowledge(unread);
  core.background.report("read task", failure);
  return offers;
}

/** Whether the task is queued, and this is the message that its latest queueing sent. */
export function isAnnouncedBy(task: Task | undefined, delivery: Delivery): boolean {
  return task?.status.state === "queued" && task.status.since === queuedAtOf(delivery) && task.queue === delivery.queue;
}

/** Whether the task is still queued as it was when offered. */
export function isAsOffered(task: Task | undefined, { stored: { value: offered } }: Offer): task is Task {
  if (task === offered) return true;
  const same = task?.origin === offered.origin && task.run?.secret === offered.run?.secret;
  return same && task.status.state === "queued" && task.status.since === offered.status.since;
}
