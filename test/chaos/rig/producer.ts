// Adds the work through the servers, and repeats each add until one of them has answered it.
import { setTimeout } from "node:timers/promises";
import type { Api } from "../../../src/api/api.js";
import { QUEUES } from "./fleet.js";

const BATCH = 100;
const CHAIN_SHAPE = [1, 3, 1];
const RETRIES = { maxRetries: 10, backoff: { strategy: "fixed", delay: 50 } } as const;

const json = (value) => Buffer.from(JSON.stringify(value));

/** Most are short. One in 20 fails once, one in 50 is delayed, and one in 500 has to renew its lease. */
function task(number: number) {
  const payload = {
    lasts: number % 500 === 7 ? 1500 : number % 25 === 2 ? 300 : (number % 4) * 5,
    fails: number % 20 === 3,
  };
  return {
    ...RETRIES,
    id: `task-${number}`,
    name: "work",
    queue: QUEUES[number % 3 === 0 ? 1 : 0],
    delay: number % 50 === 9 ? 500 : undefined,
    payload: json({ ...payload, padding: number % 10 === 1 ? "x".repeat(600) : undefined }),
  };
}

export class Producer {
  readonly accepted: string[] = [];
  readonly chains: { id: string; steps: string[][] }[] = [];
  #batches = 0;
  #probes = 0;
  #turn = 0;

  constructor(
    readonly servers: readonly Api[],
    readonly signal: AbortSignal,
  ) {}

  /** How many tasks it has begun to add. */
  get offered() {
    return this.#batches * BATCH;
  }

  /** A hundred tasks, five of them as a chain that fans out and in. */
  async addBatch() {
    const number = this.#batches++;
    const id = `chain-${number}`;
    const steps = CHAIN_SHAPE.map((width, step) => Array.from({ length: width }, (_, at) => `${id}-${step}-${at}`));
    const specs = steps.map((ids) => ({
      tasks: ids.map((id) => ({ ...RETRIES, id, name: "step", queue: QUEUES[1] })),
    }));
    const tasks = Array.from({ length: BATCH - steps.flat().length }, (_, index) => task(number * BATCH + index));

    await this.insist((api) => api.addTasks(tasks));
    this.accepted.push(...tasks.map(({ id }) => id));
    await this.insist((api) => api.addChain({ id, steps: specs }));
    this.accepted.push(...steps.flat());
    this.chains.push({ id, steps });
  }

  /** An urgent task, which shows how soon new work runs. */
  async addProbe() {
    const id = `probe-${this.#probes++}`;
    const spec = { id, name: "work", queue: QUEUES[0], priority: "critical", payload: json({}) } as const;
    await this.insist((api) => api.addTask(spec));
    this.accepted.push(id);
    return id;
  }

  startTicks() {
    const target = { task: { name: "tick", queue: QUEUES[1] } };
    return this.insist((api) => api.putSchedule({ name: "ticks", cron: "* * * * * *", catchUp: "all", target }));
  }

  stopTicks() {
    return this.insist((api) => api.pauseSchedule("ticks"));
  }

  /** An outage may give only the errors that tell a caller to try again. */
  async insist<T>(call: (api: Api) => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await call(this.servers[this.#turn++ % this.servers.length]);
      } catch (error) {
        if (error.code !== "unavailable" && error.code !== "deadline_exceeded") throw error;
        await setTimeout(50, undefined, { signal: this.signal });
      }
    }
  }
}
