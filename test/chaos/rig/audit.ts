// Asks Baton, through its public calls, how everything ended.
import type { Api } from "../../../src/api/api.js";
import { everyItem } from "../../../src/client/listings.js";
import { mapInChunks } from "../../../src/engine/chunks.js";
import { TASK_STATES } from "../../../src/model/state.js";
import { type History, type Outcome, outcomeOf } from "./checker.js";
import type { Ledger } from "./ledger.js";
import type { Producer } from "./producer.js";

function unlessGone(error) {
  if (error.code !== "not_found") throw error;
}

export async function countTasks(api: Api): Promise<Record<string, number>> {
  const queues = await api.listQueues();
  const total = (state) => queues.reduce((sum, { counts }) => sum + counts[state], 0);
  return Object.fromEntries(TASK_STATES.map((state) => [state, total(state)]));
}

/** Waiting tasks are left to their chains, because a tick's candidate that lost also waits, for a minute. */
export async function countUnfinished(api: Api): Promise<number> {
  const { scheduled, queued, running, retrying } = await countTasks(api);
  const chains = await api.listChains({ state: "running", pageSize: 1000 });
  return scheduled + queued + running + retrying + chains.items.length;
}

/** Starts again if such a candidate is removed meanwhile. */
async function listAndCount(api: Api): Promise<Pick<History, "listed" | "counts">> {
  const counts = await countTasks(api);
  const listed = [];
  const everyTask = everyItem((pageToken) => api.listTasks({ pageSize: 1000, pageToken }));
  for await (const { id, state, scheduleName } of everyTask) listed.push({ id, state, scheduleName });
  return (await countTasks(api)).waiting < counts.waiting ? listAndCount(api) : { listed, counts };
}

export async function audit(api: Api, producer: Producer, { runs, firstSeen }: Ledger): Promise<History> {
  const { listed, counts } = await listAndCount(api);
  const real = listed.filter(({ state, scheduleName }) => !(scheduleName && state === "waiting"));

  const final = new Map<string, Outcome>();
  const ids = new Set([...producer.accepted, ...runs.keys(), ...real.map(({ id }) => id)]);
  await mapInChunks([...ids], async (id) => {
    const task = await api.getTask(id).catch(unlessGone);
    const exhausted = task?.state === "failed" && task.errors.at(-1).kind === "worker_lost";
    if (task) final.set(id, { ...outcomeOf(task.state, task.result), exhausted });
  });

  const withState = async (chain) => ({ ...chain, state: (await api.getChain(chain.id).catch(unlessGone))?.state });
  const chains = await mapInChunks(producer.chains, withState, 100);
  return { accepted: producer.accepted, chains, runs, firstSeen, final, listed, counts };
}
