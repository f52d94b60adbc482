// One trial: a fleet under load, a nemesis that does it harm, and then an audit.
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { openBackends } from "../../../src/backends/open.js";
import { openApi } from "../../../src/client/open.js";
import { SCHEDULES } from "../../../src/engine/storage/kinds.js";
import type { Store } from "../../../src/ports/store.js";
import type { RunningPairing } from "../../support/backends.js";
import { scratchFolder } from "../../support/processes.js";
import { audit, countTasks, countUnfinished } from "./audit.js";
import { check, type History, type Violation } from "./checker.js";
import { type Fleet, startFleet } from "./fleet.js";
import { Ledger } from "./ledger.js";
import { Producer } from "./producer.js";

export interface Stage {
  readonly backend: RunningPairing;
  readonly fleet: Fleet;
  /** Lets tasks be added up to this share of them all, and resolves while the last of those are running. */
  readonly progress: (share: number) => Promise<void>;
  /** Runs a fault, and then measures how soon a new task runs. */
  readonly inflict: (name: string, fault: () => Promise<unknown>) => Promise<void>;
}

export type Nemesis = (stage: Stage) => Promise<void>;

export interface Trial {
  readonly history: History;
  readonly violations: Violation[];
  /** `recovery` is from the fault's end until a task that was added then began to run. */
  readonly faults: readonly { readonly name: string; readonly recovery?: number }[];
  readonly duration: number;
  /** From the end of the last fault and of adding until no task was unfinished. */
  readonly drain: number;
}

/** How long nothing may move before the trial stops waiting, and lets the audit say what is stuck. */
const PATIENCE = 90_000;
const QUIET = { debug() {}, info() {}, warn() {}, error() {} };

/** Waits until `measure`, which must not fall, reaches `goal` or has stood still for too long. */
async function approach(goal: number, measure: () => number | Promise<number>, { signal, patience = PATIENCE }) {
  for (let best = -Infinity, movedAt = Date.now(); Date.now() - movedAt < patience;) {
    const value = await measure();
    if (value >= goal) return;
    if (value > best) [best, movedAt] = [value, Date.now()];
    await setTimeout(25, undefined, { signal });
  }
}

/** Ticks that were taken before the schedule was paused still start. */
async function pendingTicks(store: Store): Promise<number> {
  const [record] = await store.get([{ key: `${SCHEDULES.prefix}ticks` }]).catch(() => []);
  return record ? SCHEDULES.decode("ticks", record.header).pending.length : Infinity;
}

export interface Plan {
  readonly tasks: number;
  readonly nemesis: Nemesis;
  /** A chain's start may be undone, and its tasks then take a minute to remove themselves. */
  readonly awaitOrphans?: boolean;
}

export async function runTrial(backend: RunningPairing, plan: Plan): Promise<Trial> {
  const ledger = new Ledger(join(scratchFolder(), "ledger"));
  const fleet = await startFleet(backend, ledger.path);
  const servers = await Promise.all(fleet.addresses.map((address) => openApi({ server: `grpc://${address}` })));
  const witness = await openBackends({ broker: backend.store, store: backend.store });
  const ending = new AbortController();
  const { signal } = ending;
  const producer = new Producer(servers, signal);
  const background: Promise<unknown>[] = [];
  const failures: unknown[] = [];
  const meanwhile = <T>(work: Promise<T>) => {
    const settled = work.catch((error) => void (signal.aborted || (failures.push(error), ending.abort())));
    return background.push(settled) && settled;
  };

  const backlog = Math.min(3000, plan.tasks / 4);
  let wanted = 0;
  const produce = async () => {
    while (producer.offered < plan.tasks) {
      if (producer.offered < wanted) await producer.addBatch();
      else await setTimeout(20, undefined, { signal });
    }
  };
  const watch = async () => {
    for (;;) await Promise.all([ledger.catchUp(witness.store), setTimeout(100, undefined, { signal })]);
  };
  const faults = [];
  const stage: Stage = {
    backend,
    fleet,
    async progress(share) {
      const underWay = ledger.started() + (share * plan.tasks - wanted) / 4;
      wanted = share * plan.tasks;
      await approach(wanted - backlog, () => ledger.started(), { signal });
      await approach(underWay, () => ledger.started(), { signal, patience: 300 });
    },
    async inflict(name, fault) {
      await meanwhile(fault());
      faults.push({ name, endedAt: Date.now(), probe: meanwhile(producer.addProbe()) });
    },
  };
  const drained = () => approach(0, async () => -(await producer.insist(countUnfinished)), { signal });

  try {
    await producer.startTicks();
    const startedAt = Date.now();
    void meanwhile(watch());
    const producing = Array.from({ length: 4 }, () => meanwhile(produce()));
    await plan.nemesis(stage);
    wanted = plan.tasks;
    await Promise.all([...producing, ...faults.map(({ probe }) => probe)]);
    const calmAt = Date.now();
    await producer.stopTicks();
    await drained();
    const drainedAt = Date.now();
    await approach(0, async () => -(await pendingTicks(witness.store)), { signal });
    await drained();
    if (plan.awaitOrphans) await approach(0, async () => -(await producer.insist(countTasks)).waiting, { signal });

    signal.throwIfAborted();
    const crashed = fleet.members.find(({ process: { child } }) => (child.exitCode ?? child.signalCode) !== null);
    if (crashed) throw new Error(`A ${crashed.role} ended by itself:\n${crashed.process.stderr().slice(-4000)}`);
    await ledger.catchUp(witness.store);
    const api = await openApi({ broker: backend.broker, store: backend.store, logger: QUIET });
    const history = await audit(api, producer, ledger).finally(() => api.close());
    for (const fault of faults) fault.recovery = ledger.runs.get(await fault.probe)?.[0].at - fault.endedAt;
    return { history, violations: check(history), faults, duration: drainedAt - startedAt, drain: drainedAt - calmAt };
  } catch (error) {
    throw failures[0] ?? error;
  } finally {
    ending.abort();
    await Promise.all([...servers, witness.broker, witness.store].map((each) => each.close()));
    await Promise.all(background);
    await fleet.stop();
  }
}
