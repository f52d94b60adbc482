import type { Attempt, Outcome, Renewal } from "../../../src/api/workers.js";
import { parseLease } from "../../../src/engine/running/lease-token.js";
import { checkAttempt } from "../checks/bytes.js";
import { nameOf, type Run } from "../checks/ledger.js";
import type { Cluster } from "../world/cluster.js";
import type { World } from "../world/world.js";
import { body, COMMON_HANDLER, QUEUES } from "./specs.js";

/** Claims tasks and ends them at random. Under faults it also dies, and stalls past its leases. */
export class SimulatedWorker {
  stopping = false;
  readonly #world: World;
  readonly #cluster: Cluster;
  readonly #index: number;
  readonly #home: number | undefined;
  readonly #failureRate: number;
  readonly #running = new Set<Promise<void>>();

  constructor(world: World, cluster: Cluster, index: number) {
    this.#world = world;
    this.#cluster = cluster;
    this.#index = index;
    this.#home = world.chance.odds(0.7) ? index : undefined;
    this.#failureRate = world.chance.pick([0.1, 0.3, 0.5]);
  }

  async run(): Promise<void> {
    const world = this.#world;
    const { chance } = world;
    // The first worker can run anything, so every task has someone to run it.
    const general = this.#index === 0;
    const queues = general || chance.odds(0.4) ? QUEUES : [chance.pick(QUEUES)];
    const names = !general && world.uses("missing handlers") ? [COMMON_HANDLER] : [];
    const slots = general ? 8 : chance.pick([1, 4, 16]);
    while (!this.stopping) {
      if (this.#running.size >= slots) await Promise.race(this.#running);
      const maxBytes = chance.odds(0.2) ? 4000 : undefined;
      const maxTasks = slots - this.#running.size;
      const request = { workerId: `worker${this.#index}`, queues, names, maxTasks, maxBytes, wait: 3000 };
      const claim = await this.#cluster.insist("claimTasks", (api) => api.claimTasks(request), { home: this.#home });
      const attempts = claim?.attempts ?? [];
      world.check("limits", attempts.length <= maxTasks, `a claim for ${maxTasks} tasks got ${attempts.length}`);
      for (const attempt of attempts) {
        const work = this.#work(attempt).finally(() => this.#running.delete(work));
        this.#running.add(work);
        world.spawn(work);
      }
    }
    await Promise.all(this.#running);
  }

  async #work(attempt: Attempt): Promise<void> {
    const world = this.#world;
    const { chance, scheduler, profile } = world;
    const run = world.ledger.runs.get(parseLease(attempt.lease).secret);
    world.check("one outcome", run && !run.handedOut, `${attempt.taskId} was handed out without a lease of its own`);
    if (!run) return;
    run.handedOut = true;
    checkAttempt(world, attempt, run.task);

    if (world.strikes("lose worker", attempt.taskId, 2 * profile.faultRate)) {
      if (chance.odds(0.4)) return;
      await scheduler.sleep(chance.between(profile.lease, 2 * profile.lease));
    }
    const endAt = scheduler.elapsed() + chance.upTo(chance.odds(0.15) ? 2 * profile.lease : 100);
    let revoked = false;
    while (!revoked && endAt - scheduler.elapsed() > 60) {
      const wait = Math.min(profile.lease / 3, endAt - scheduler.elapsed());
      const renewal = this.#renewal(attempt, run);
      const answer = await this.#cluster.insist("heartbeat", (api) => api.heartbeat([renewal], { wait }));
      revoked = answer?.length !== 0;
    }
    await scheduler.sleep(endAt - scheduler.elapsed());
    // A worker that ignores a revocation must do no harm either.
    if (!revoked || chance.odds(0.5)) await this.#finish(run, this.#outcome(attempt.lease));
  }

  async #finish(run: Run, outcome: Outcome): Promise<void> {
    const world = this.#world;
    const { id } = run.task;
    run.outcome = outcome;
    world.log(`worker${this.#index} sends ${outcome.kind} for ${id}`);
    const refused = await this.#cluster.insist("finishTasks", (api) => api.finishTasks([outcome]), {
      home: this.#home,
    });
    if (refused?.length === 0) {
      world.check("one outcome", run.recorded, `an outcome of ${id} was accepted, and not recorded`);
    } else {
      world.count("refused outcomes");
    }
  }

  #renewal({ lease }: Attempt, run: Run): Renewal {
    const world = this.#world;
    if (world.chance.odds(0.6)) return { lease };
    const { checkpoints } = world.ledger;
    const checkpoint = body(world);
    checkpoints.set(nameOf(run.task), [...(checkpoints.get(nameOf(run.task)) ?? []), checkpoint]);
    return { lease, checkpoint, progress: { fraction: world.chance.fraction() } };
  }

  #outcome(lease: string): Outcome {
    const { chance } = this.#world;
    if (chance.odds(0.05)) return { kind: "release", lease, delay: chance.pick([0, 300]) };
    if (chance.odds(this.#failureRate)) return { kind: "failure", lease, message: "no", permanent: chance.odds(0.3) };
    return { kind: "success", lease, result: chance.odds(0.9) ? body(this.#world) : undefined };
  }
}
