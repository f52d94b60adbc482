// Turns offers into attempts: queued to running, with a lease.
import type { Attempt } from "../../api/workers.js";
import { isLimited, markOf, type Queue } from "../../model/queue.js";
import { isSuspect, miss, start } from "../../model/task/attempts.js";
import { cancel } from "../../model/task/cancel.js";
import { expire, isLate } from "../../model/task/moves.js";
import { holdsLease, type Task } from "../../model/task/task.js";
import type { Delivery } from "../../ports/broker.js";
import type { Core } from "../core.js";
import { leaveSeats, takeSeats } from "../queues/limits.js";
import { SECRET_LENGTH } from "./lease-token.js";
import { leaseEnd } from "./leases.js";
import { isAnnouncedBy, isAsOffered, type Offer } from "./offers.js";
import { packParcels, toAttempt, type Parcel } from "./parcels.js";
import type { Registry } from "./registry.js";

export interface Taker {
  readonly workerId: string;
  /** None means any name. */
  readonly names: readonly string[];
  readonly maxBytes: number;
  readonly registry: Registry;
}

interface Bid extends Parcel {
  readonly secret: string;
}

/** Every offer's message ends up acknowledged or released. Rejects only if no attempt was started. */
export async function startAttempts(core: Core, offers: readonly Offer[], taker: Taker): Promise<Attempt[]> {
  const done: Delivery[] = [];
  try {
    const wanted = (offer: Offer): boolean => taker.names.length === 0 || taker.names.includes(offer.stored.value.name);
    const unwanted = offers.filter((offer) => !wanted(offer));
    if (unwanted.length > 0)
      await Promise.all(unwanted.map((offer) => handBack(core, offer, taker).then(() => done.push(offer.delivery))));

    const packed = packParcels(core, alone(unwanted.length > 0 ? offers.filter(wanted) : offers), taker.maxBytes);
    const parcels = packed instanceof Promise ? await packed : packed;
    const all = parcels.map(({ offer, task, inputs, defect }) => ({
      offer,
      task,
      inputs,
      defect,
      secret: core.random.token(SECRET_LENGTH),
    }));
    const names = [...new Set(offers.map((offer) => offer.delivery.queue))];
    const free = names.every((name) => isFree(core.queueCache.peek(name)));
    const bids = free ? all : await withinLimits(core, all, names);

    const attempts: Attempt[] = [];
    const outcomes = await core.tasks.updateAll(
      bids.map((bid) => {
        const guess = bid.offer.stored;
        return { id: guess.value.id, decide: (task) => decide(core, task, { bid, taker }), guess };
      }),
    );
    bids.forEach((bid, index) => {
      const outcome = outcomes[index];
      if (outcome instanceof Error) return;
      // After a wrong guess, the task may still need this message.
      if (!isAnnouncedBy(outcome?.value, bid.offer.delivery)) done.push(bid.offer.delivery);
      if (holdsLease(outcome?.value, bid.secret)) attempts.push(toAttempt(bid, outcome.value));
      else if (!free) leaveSeats(core, bid.offer.delivery.queue, [markOf(bid.secret)]);
    });
    const failure = attempts.length === 0 ? outcomes.find((outcome) => outcome instanceof Error) : undefined;
    if (failure) throw failure;
    return attempts;
  } finally {
    core.ports.acknowledge(done);
    if (done.length < offers.length) {
      const settled = new Set(done);
      core.ports.release(offers.map((offer) => offer.delivery).filter((delivery) => !settled.has(delivery)));
    }
  }
}

function decide(core: Core, task: Task | undefined, { bid, taker }: { bid: Bid; taker: Taker }): Task | undefined {
  if (!isAsOffered(task, bid.offer)) return task;
  const now = core.now();
  if (isLate(task, now)) return expire(task, now);
  if (bid.defect !== undefined) return cancel(task, { kind: "upstream", message: bid.defect }, now);
  return start(
    task,
    { secret: bid.secret, workerId: taker.workerId, startedAt: now, revoked: undefined },
    leaseEnd(core, now),
  );
}

async function handBack(core: Core, offer: Offer, { registry }: Taker): Promise<void> {
  const others = await registry.hasHandlerFor(offer.stored.value);
  const defer = (task: Task): Task =>
    isAsOffered(task, offer) ? miss(task, others, { now: core.now(), random: core.random }) : task;
  await core.tasks.change(offer.stored.value.id, defer, offer.stored);
}

/** A task that may be killing its workers comes in a claim of its own. */
function alone(offers: readonly Offer[]): readonly Offer[] {
  const suspect = offers.findIndex((offer) => isSuspect(offer.stored.value));
  return suspect < 0 ? offers : offers.slice(0, Math.max(1, suspect));
}

function isFree(queue: Queue | undefined): boolean {
  return queue !== undefined && !isLimited(queue);
}

async function withinLimits(core: Core, bids: readonly Bid[], queues: readonly string[]): Promise<Bid[]> {
  const granted = await Promise.all(
    queues.map(async (name) => {
      const own = bids.filter((bid) => bid.offer.delivery.queue === name);
      if (own.length === 0 || isFree(await core.queueCache.get(name))) return own;
      const seats = own.map(({ offer, secret }) => ({
        taskId: offer.stored.value.id,
        mark: markOf(secret),
        at: core.now(),
      }));
      return own.slice(0, await takeSeats(core, name, seats));
    }),
  );
  return granted.flat();
}
