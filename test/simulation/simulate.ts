// One run: load under faults, then quiet until all has finished, then time enough for every record to expire.
import { isFinal } from "../../src/model/state.js";
import { MINUTE } from "../../src/model/time.js";
import { Operator } from "./actors/operator.js";
import { Producer } from "./actors/producer.js";
import { Specs } from "./actors/specs.js";
import { SimulatedWorker } from "./actors/worker.js";
import { checkChains } from "./checks/chains.js";
import { checkLaunches } from "./checks/launches.js";
import { checkLimits } from "./checks/limits.js";
import { checkOutcomes } from "./checks/outcomes.js";
import { checkPromptness } from "./checks/promptness.js";
import { Cluster } from "./world/cluster.js";
import type { Profile } from "./world/profile.js";
import { World, type RunOptions, type Violation } from "./world/world.js";

export interface Report {
  readonly profile: Profile;
  readonly violation: Violation | undefined;
  readonly fingerprint: string;
  /** How often each fault struck, and each thing of note happened. */
  readonly counts: Readonly<Record<string, number>>;
}

/** Unfinished work is stuck if no task or chain has changed for this long. An orphan is noticed within two minutes. */
const STUCK_AFTER = 3 * MINUTE;
/** Long enough for the slowest clean-up, which looks every ten minutes, to look twice. */
const EXPIRY_TIME = 25 * MINUTE;
const MOST_EVENTS = 2_000_000;

export async function simulate(options: RunOptions): Promise<Report> {
  const world = new World(options);
  let done = false;
  let events = 0;
  world.spawn(play(world).then(() => (done = true)));
  await world.scheduler.run(() => done || world.violation !== undefined || ++events > MOST_EVENTS);
  world.check("nothing hangs", done, `the run had not ended after ${events} events`);
  const { profile, violation, counts } = world;
  return { profile, violation, counts, fingerprint: world.fingerprint() };
}

async function play(world: World): Promise<void> {
  const { scheduler, profile } = world;
  const finalChecks = [checkOutcomes(world), checkChains(world), checkLaunches(world)];
  checkLimits(world);
  checkPromptness(world);
  const cluster = new Cluster(world);
  const specs = new Specs(world);
  const operator = new Operator(world, cluster, specs);
  await Promise.all(Array.from({ length: profile.engines }, () => cluster.start()));
  await operator.prepare();
  const workers = Array.from({ length: profile.workers }, (_, index) => new SimulatedWorker(world, cluster, index));
  const working = Promise.all(workers.map((worker) => worker.run()));
  world.spawn(working);

  world.stormy = true;
  const calls = await makeLoad(world, { cluster, operator, producer: new Producer(world, cluster, specs) });
  world.stormy = false;
  await Promise.all(calls);
  await scheduler.sleep(world.quietAt - scheduler.elapsed());
  await operator.windDown();
  await drain(world, cluster);
  for (const worker of workers) worker.stopping = true;
  await working;
  for (const check of finalChecks) check();

  await cluster.closeAll();
  await cluster.start(MINUTE);
  await scheduler.sleep(EXPIRY_TIME);
  await cluster.closeAll();
  checkNothingIsLeft(world, await cluster.servers.messageCount());
}

/** Answers with the calls that it began, some of which are still under way. */
async function makeLoad(world: World, cast: { cluster: Cluster; operator: Operator; producer: Producer }) {
  const { cluster, operator, producer } = cast;
  const { scheduler, profile, chance } = world;
  const act = (): Promise<void> => {
    if (world.uses("purge", 0.04)) return operator.purge();
    if (world.uses("limits", 0.03)) return operator.pauseQueue();
    if (world.uses("cron", 0.08)) return operator.touchSchedule();
    if (chance.odds(0.4)) return operator.meddle();
    if (world.uses("chains", 0.35)) return producer.addChain();
    return chance.odds(0.15) ? producer.addBatch() : producer.addTask();
  };
  const calls: Promise<void>[] = [];
  const begin = (call: Promise<void>) => {
    world.spawn(call);
    calls.push(call);
  };
  if (world.uses("long lines", 0.5)) begin(producer.addLongLine());
  for (let action = 0; action < profile.actions; action++) {
    begin(act());
    cluster.disturb();
    // Half come hard on the heels of another, which is where races are.
    await scheduler.sleep(
      chance.between(0, chance.odds(0.5) ? 4 * profile.latency : (4 * profile.duration) / profile.actions),
    );
  }
  return calls;
}

async function drain(world: World, cluster: Cluster): Promise<void> {
  const { scheduler, ledger, profile } = world;
  let changedAt = scheduler.elapsed();
  for (const mirror of [ledger.tasks, ledger.chains]) {
    mirror.on(({ before, after }) => before?.status.state !== after?.status.state && (changedAt = scheduler.elapsed()));
  }
  const unfinished = () =>
    [...ledger.tasks.live.values(), ...ledger.chains.live.values()].find(
      (record) => !isFinal(record.status.state) || ("ties" in record ? record.ties : record).owedSince !== undefined,
    );
  const ticking = () => [...ledger.schedules.live.values()].some(({ pending }) => pending.length > 0);
  while (unfinished() || ticking() || cluster.size < profile.engines || (await cluster.servers.messageCount()) > 0) {
    const stuck = unfinished();
    const what = stuck ? `${stuck.id} is ${JSON.stringify(stuck.status)}` : "a tick or a message is still waiting";
    const rule = stuck && "step" in stuck ? "chains finish" : "nothing lost";
    world.check(rule, scheduler.elapsed() - changedAt < STUCK_AFTER, `nothing moves, and ${what}`);
    await scheduler.sleep(500);
  }
}

function checkNothingIsLeft(world: World, messages: number): void {
  const { stored } = world.ledger;
  const left = [...stored].filter(([, { list }]) => list !== "queues" && list !== "schedules").map(([key]) => key);
  world.check("nothing left", left.length === 0, `the store still holds ${left.join(", ")}`);
  world.check("nothing left", messages === 0, `the broker still holds ${messages} messages`);
}
