import { requeue } from "../../model/task/gates.js";
import type { Instant, Millis } from "../../model/time.js";
import type { Delivery, Lane } from "../../ports/broker.js";
import type { Entry } from "../../ports/store.js";
import type { Core } from "../core.js";
import { auditSeats, looksFull } from "../queues/limits.js";
import { parseTaskList, queuedAtOf, taskLists } from "../storage/task-kind.js";

/** A queue is looked after for this many rounds from the last claim on it. */
const ROUNDS_REMEMBERED = 30;
const PAGE = 500;
/** Messages from different processes are out of order by about this much. */
const DISORDER: Millis = 500;
/** A look costs by the lanes of all queues. One that finds only those of others earns a round of rest for this many. */
const LANES_PER_REST = 250;
const LONGEST_REST = 4;

/**
 * Publishes again the queued tasks whose message is gone, on the queues that this engine's workers take from.
 *
 * A message is taken for lost if its lane is empty, or if the broker delivers messages that were queued well after it.
 * One round finds the time up to which that holds, and the next acts on it, so a message that was only in someone's
 * hands has had time to be claimed. A healthy backlog meets neither condition and is left alone.
 */
export class Repair {
  readonly #core: Core;
  /** The round in which each queue was last claimed from. */
  readonly #claimed = new Map<string, number>();
  /** For each lane that delivered in this round, when the message at its front was queued. */
  #delivered = new Map<string, Instant>();
  #lostBefore = new Map<string, Instant>();
  #round = 0;
  #restsUntil = 0;

  constructor(core: Core) {
    this.#core = core;
  }

  noteClaim(queues: readonly string[]): void {
    for (const queue of queues) this.#claimed.set(queue, this.#round);
  }

  isClaimedHere(queue: string): boolean {
    return this.#claimed.has(queue);
  }

  noteDelivered(deliveries: readonly Delivery[]): void {
    let previous: Delivery | undefined;
    for (const delivery of deliveries) {
      if (previous?.priority !== delivery.priority || previous.queue !== delivery.queue) {
        this.#delivered.set(keyOf(delivery), queuedAtOf(delivery));
      }
      previous = delivery;
    }
  }

  async runRound(): Promise<void> {
    const core = this.#core;
    const [delivered, lostBefore] = [this.#delivered, this.#lostBefore];
    this.#delivered = new Map();
    this.#lostBefore = new Map();
    this.#round++;
    for (const [queue, round] of this.#claimed)
      if (this.#round - round > ROUNDS_REMEMBERED) this.#claimed.delete(queue);
    if (this.#claimed.size === 0 || this.#round <= this.#restsUntil) return;

    const startedAt = core.now();
    const filled = await core.ports.count(taskLists("queued"));
    const lanes = [...filled.keys()]
      .map((list) => ({ list, ...parseTaskList(list) }))
      .filter(({ queue }) => this.#claimed.has(queue));
    // With no task waiting, a leaked seat would still keep the queue's dead messages, and hold up its next task.
    const full = [...this.#claimed.keys()].filter((queue) => looksFull(core, queue));
    const audited = new Set([...lanes.map(({ queue }) => queue), ...full]);
    await Promise.all([...audited].map((queue) => auditSeats(core, queue)));
    if (lanes.length === 0) {
      this.#restsUntil = this.#round + Math.min(LONGEST_REST, Math.floor(filled.size / LANES_PER_REST));
      return;
    }
    const depths = await core.ports.depth(lanes.map(({ queue, priority }) => ({ queue, priority })));
    await Promise.all(
      lanes.map(async (lane, index) => {
        const key = keyOf(lane);
        const cutoff = lostBefore.get(key);
        if (cutoff !== undefined) await this.#republish(lane.list, cutoff);
        const front = depths[index] === 0 ? startedAt : delivered.get(key);
        if (front !== undefined) this.#lostBefore.set(key, depths[index] === 0 ? front : front - DISORDER);
      }),
    );
  }

  async #republish(list: string, cutoff: Instant): Promise<void> {
    const core = this.#core;
    let after: Entry | undefined;
    // Nearly always the first entry is young enough, so it is read alone.
    for (let limit = 1; !core.signals.closed; limit = PAGE) {
      const lost = (await core.ports.list({ list, limit, after })).filter(({ rank }) => rank < cutoff);
      await Promise.all(
        lost.map(({ key }) =>
          core.tasks.change(key.slice(1), (task) =>
            task.status.state === "queued" && task.status.since < cutoff ? requeue(task, core.now()) : task,
          ),
        ),
      );
      if (lost.length < limit) return;
      after = lost.at(-1);
    }
  }
}

function keyOf({ priority, queue }: Lane): string {
  return `${priority}${queue}`;
}
