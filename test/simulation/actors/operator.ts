import type { Api } from "../../../src/api/api.js";
import { CATCH_UPS, type ScheduleSpec } from "../../../src/model/spec.js";
import { isFinal, TASK_STATES } from "../../../src/model/state.js";
import { checkChainView, checkTaskView } from "../checks/bytes.js";
import { TICK_PERIOD } from "../checks/launches.js";
import type { Cluster } from "../world/cluster.js";
import type { World } from "../world/world.js";
import { QUEUES, type Specs } from "./specs.js";

const REFUSALS = { expected: ["not_found", "failed_precondition"] } as const;

/** Does what someone at the dashboard would: to any task, chain, queue or schedule, at any moment. */
export class Operator {
  readonly #world: World;
  readonly #cluster: Cluster;
  readonly #specs: Specs;
  readonly #schedules: ScheduleSpec[] = [];
  #pausing = false;

  constructor(world: World, cluster: Cluster, specs: Specs) {
    this.#world = world;
    this.#cluster = cluster;
    this.#specs = specs;
  }

  async prepare(): Promise<void> {
    const world = this.#world;
    const { chance } = world;
    if (world.uses("limits")) {
      const autoPause = chance.odds(0.5) ? { failures: 2, rest: 500 } : undefined;
      world.ledger.limits.set("capped", { maxRunning: chance.between(1, 3), autoPause });
      world.ledger.limits.set("mail/eu", { rateLimit: { count: chance.between(3, 8), period: 1000 } });
    }
    for (const [name, limits] of world.ledger.limits) await this.#insist(name, (api) => api.updateQueue(name, limits));
    for (const name of world.uses("cron") ? ["first", "second"] : []) {
      const spec = {
        name,
        cron: chance.pick([`@every ${TICK_PERIOD}ms`, `*/${TICK_PERIOD / 1000} * * * * *`]),
        catchUp: chance.pick([...CATCH_UPS, "all"] as const),
        skipOverlap: chance.odds(0.4),
        target: chance.odds(0.6) ? { task: this.#specs.guarded() } : { chain: this.#specs.chain(false) },
      };
      this.#schedules.push(spec);
      await this.#insist(name, (api) => api.putSchedule(spec));
    }
  }

  /** Lets everything come to an end. */
  async windDown(): Promise<void> {
    for (const { name } of this.#schedules) await this.#insist(name, (api) => api.pauseSchedule(name));
    this.#world.ledger.pausedAt.clear();
    for (const name of QUEUES) await this.#insist(name, (api) => api.updateQueue(name, { paused: false }));
  }

  /** Makes one request, or a few in a row of the same task or chain. */
  async meddle(): Promise<void> {
    const world = this.#world;
    const { chance, ledger } = world;
    const ofChain = world.uses("chains", 0.35);
    const records = [...(ofChain ? ledger.chains : ledger.tasks).live.values()];
    const wanted = chance.pick([isFinal, (state: string) => !isFinal(state), (state: string) => state === "failed"]);
    const target = chance.pick(records.filter(({ status }) => wanted(status.state)).slice(-12));
    if (!target) return;
    const { id } = target;
    do {
      const request = chance.pick(["cancel", "retry", "retry", "delete"] as const);
      if (!world.uses(request) || (ofChain && request === "delete")) return this.#look(id, ofChain);
      // Retrying a task of a chain retries the chain.
      const chainId = "ties" in target && request === "retry" ? target.ties.member?.chainId : undefined;
      ledger.asked[request].push(chainId ?? id);
      if (chainId) ledger.asked.retry.push(id);
      const method = ofChain && request !== "delete" ? (`${request}Chain` as const) : (`${request}Task` as const);
      await this.#attempt(`${method} ${id}`, (api) => api[method](id));
    } while (chance.odds(0.5));
  }

  async purge(): Promise<void> {
    const { chance, ledger, scheduler } = this.#world;
    const states = [chance.pick(TASK_STATES), ...chance.some(TASK_STATES, 0.2)];
    const purge = { queue: chance.pick(QUEUES), states, endedAt: Infinity };
    ledger.purges.push(purge);
    const count = await this.#attempt(`purge ${purge.queue} ${states}`, (api) => api.purgeQueue(purge.queue, states));
    if (count !== undefined) purge.endedAt = scheduler.elapsed();
  }

  async pauseQueue(): Promise<void> {
    const { chance, ledger, scheduler, profile } = this.#world;
    if (this.#pausing) return;
    this.#pausing = true;
    const name = chance.pick(QUEUES);
    await this.#insist(`pause ${name}`, (api) => api.updateQueue(name, { paused: true }));
    if (profile.calm) ledger.pausedAt.set(name, scheduler.elapsed());
    await scheduler.sleep(chance.between(1, 3000));
    ledger.pausedAt.delete(name);
    await this.#insist(`resume ${name}`, (api) => api.updateQueue(name, { paused: false }));
    this.#pausing = false;
  }

  /** The first schedule is only ever put again as it is, so all its ticks must be accounted for. */
  async touchSchedule(): Promise<void> {
    const { chance, ledger } = this.#world;
    const spec = chance.pick(this.#schedules);
    const { name } = spec;
    if (spec !== this.#schedules[0]) {
      ledger.disturbed.add(name);
      const method = chance.pick(["pauseSchedule", "triggerSchedule", "deleteSchedule"] as const);
      await this.#attempt(`${method} ${name}`, (api) => api[method](name));
      await this.#attempt(`resumeSchedule ${name}`, (api) => api.resumeSchedule(name));
    }
    await this.#attempt(`putSchedule ${name}`, (api) => api.putSchedule(spec));
  }

  async #look(id: string, ofChain: boolean): Promise<void> {
    if (ofChain) {
      const view = await this.#cluster.attempt("getChain", (api) => api.getChain(id), REFUSALS);
      if (view) checkChainView(this.#world, view);
    } else {
      const view = await this.#cluster.attempt("getTask", (api) => api.getTask(id), REFUSALS);
      if (view) checkTaskView(this.#world, view);
    }
  }

  #attempt(name: string, work: (api: Api) => Promise<unknown>): Promise<unknown> {
    this.#world.log(name);
    return this.#cluster.attempt(name, work, REFUSALS);
  }

  #insist(name: string, work: (api: Api) => Promise<unknown>): Promise<unknown> {
    return this.#cluster.insist(name, work, REFUSALS);
  }
}
