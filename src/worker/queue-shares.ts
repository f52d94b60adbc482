import type { Attempt } from "../api/workers.js";
import type { Settings } from "./settings.js";

interface Lane {
  readonly name: string;
  readonly weight: number;
  readonly concurrency: number;
  running: number;
  /** What the claims in flight may still bring. */
  asked: number;
  /** Tasks taken, divided by the weight. The lowest goes first. */
  served: number;
  /** It had work when it was last asked. */
  backlog: boolean;
}

/** What one claim asks for. */
export interface Ask {
  readonly queues: readonly string[];
  readonly maxTasks: number;
  readonly queueLimits: ReadonlyMap<string, number> | undefined;
  /** The queues are held to their shares. Such a claim must not wait: one queue may have more while others are empty. */
  readonly rationed: boolean;
}

/** Decides how a worker's slots are shared among its queues, by start-time fair queueing or in strict order. */
export class QueueShares {
  readonly #lanes: Lane[];
  readonly #byName: ReadonlyMap<string, Lane>;
  readonly #strict: boolean;
  /** With no weights to balance and no limits to keep, every claim asks for the same queues. */
  readonly #fixed: readonly string[] | undefined;

  constructor({ queues, strict }: Pick<Settings, "queues" | "strict">) {
    this.#lanes = queues.map((queue) => ({ ...queue, running: 0, asked: 0, served: 0, backlog: true }));
    this.#byName = new Map(this.#lanes.map((lane) => [lane.name, lane]));
    this.#strict = strict || queues.length === 1;
    const unlimited = queues.every(({ concurrency }) => concurrency === Infinity);
    this.#fixed = this.#strict && unlimited ? queues.map(({ name }) => name) : undefined;
  }

  /** A queue has room again, and no claim in flight would bring its tasks. */
  get overlooksQueue(): boolean {
    return !this.#fixed && this.#lanes.some((lane) => lane.asked === 0 && roomOf(lane) > 0);
  }

  /** Plans a claim for up to `slots` tasks, unless every queue is at its limit. `answered` must follow. */
  ask(slots: number): Ask | undefined {
    if (this.#fixed) return { queues: this.#fixed, maxTasks: slots, queueLimits: undefined, rationed: false };
    const lanes = this.#lanes;
    if (!this.#strict) lanes.sort((a, b) => a.served - b.served || b.weight - a.weight);
    const rivals = this.#strict ? [] : lanes.filter((lane) => lane.backlog && roomOf(lane) > 0);
    const rationed = rivals.length > 1 && slots > 1;
    const weights = rivals.reduce((sum, { weight }) => sum + weight, 0);
    const queueLimits = new Map<string, number>();
    let total = 0;
    for (const lane of lanes) {
      const limit = Math.min(slots, roomOf(lane), rationed ? Math.ceil((slots * lane.weight) / weights) : slots);
      queueLimits.set(lane.name, limit);
      lane.asked += limit;
      total += limit;
    }
    if (total === 0) return undefined;
    return { queues: [...queueLimits.keys()], maxTasks: Math.min(slots, total), queueLimits, rationed };
  }

  /** Each of the attempts counts against its queue until `freed`. */
  answered({ queueLimits, maxTasks }: Ask, attempts: readonly Attempt[]): void {
    if (!queueLimits) return;
    const counts = new Map<string, number>();
    for (const { queue } of attempts) counts.set(queue, (counts.get(queue) ?? 0) + 1);
    // A queue that sat empty saves up no claim on the future: it is moved up to those that are being served.
    const served = this.#lanes.filter(({ name }) => counts.has(name)).map((lane) => lane.served);
    const floor = served.length > 0 ? Math.min(...served) : 0;
    for (const lane of this.#lanes) {
      const limit = queueLimits.get(lane.name) ?? 0;
      const count = counts.get(lane.name) ?? 0;
      lane.asked -= limit;
      lane.running += count;
      lane.served = Math.max(lane.served, floor) + count / lane.weight;
      if (attempts.length === maxTasks) lane.backlog ||= count > 0;
      else if (limit > 0) lane.backlog = count >= limit;
    }
  }

  freed(queue: string): void {
    const lane = this.#fixed ? undefined : this.#byName.get(queue);
    if (lane) lane.running--;
  }
}

function roomOf({ concurrency, running, asked }: Lane): number {
  return Math.max(0, concurrency - running - asked);
}
