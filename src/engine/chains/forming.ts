// How a chain comes to be: its own record as `forming`, then its tasks, inert. One write then starts it.
import { BatonError, quote } from "../../model/errors.js";
import { runStep, type Chain } from "../../model/chain/chain.js";
import { draftMembers } from "../../model/chain/members.js";
import { packPlan } from "../../model/chain/plan.js";
import { checkSize } from "../../model/check/values.js";
import { ORPHAN_CHECK } from "../../model/follow-up.js";
import { LIMITS } from "../../model/limits.js";
import { packTarget } from "../../model/packing.js";
import type { ChainSpec } from "../../model/spec.js";
import { whole } from "../../model/task/draft.js";
import { waitsAt, type Task, type Ties } from "../../model/task/task.js";
import { SECOND, type Millis } from "../../model/time.js";
import { sleep } from "../../ports/clock.js";
import { mapInChunks } from "../chunks.js";
import type { Core } from "../core.js";
import { ABSENT } from "../storage/records.js";
import type { Stored } from "../storage/writes.js";
import { verdictOfLauncher } from "../tasks/adoption.js";
import { createTasks, PATIENCE, RECHECK, stillBeingAdded } from "../tasks/create.js";
import { changeTask } from "../tasks/refs.js";

type ChainRef = Pick<Chain, "id" | "origin">;

export interface Lineage {
  readonly origin: string;
  /** The chain keeps `launcher` and `watchers`, and its tasks get the rest. */
  readonly ties: Ties;
}

/** A chain that has not started after this long, and a little more for each task, has lost its writer. */
const FORMING_TIME: Millis = 10 * SECOND;
const FORMING_TIME_PER_TASK: Millis = 5;

export function draftChain(core: Core, spec: ChainSpec, { origin, ties }: Lineage): { chain: Chain; members: Task[] } {
  const { launcher, watchers, ...inherited } = ties;
  const now = core.now();
  const payload = packPlan(spec);
  checkSize("steps", payload.length, LIMITS.planBytes);
  const count = spec.steps.reduce((sum, step) => sum + step.tasks.length, 0);
  const chain: Chain = {
    id: spec.id ?? origin,
    origin,
    createdAt: now,
    status: { state: "forming", since: now, checkAt: now + FORMING_TIME + count * FORMING_TIME_PER_TASK },
    step: 0,
    left: 0,
    epoch: 0,
    retention: whole(spec.retention),
    failureRetention: whole(spec.failureRetention),
    launcher,
    watchers,
    scheduleName: ties.scheduleName,
    traceContext: ties.traceContext,
    payload,
    fallback: spec.onFailure && packTarget({ task: spec.onFailure }),
  };
  core.plans.remember(origin, payload);
  return { chain, members: draftMembers(spec, chain, inherited) };
}

/** Answers with the forming chain, or `undefined` if a chain with its id exists. */
export async function formChain(core: Core, spec: ChainSpec, lineage: Lineage): Promise<Stored<Chain> | undefined> {
  const { chain, members } = draftChain(core, spec, lineage);
  const stored = await createChain(core, chain);
  if (stored.value.origin !== chain.origin) return undefined;
  try {
    const created = await createTasks(core, members);
    const refused = members.find((member, index) => created[index]?.value.origin !== member.origin);
    if (refused) throw idTaken(refused);
  } catch (error) {
    await core.background.run("discard chain", discardChain(core, chain));
    throw error;
  }
  return stored;
}

export function idTaken({ id, ties: { member } }: Task): BatonError {
  const field = `steps[${member?.step ?? 0}].tasks[${member?.index ?? 0}].id`;
  return new BatonError("already_exists", `${field} ${quote(id)} is the id of a stored task: choose another`, {
    field,
  });
}

/** The commit point. False if the chain is gone. */
export async function startChain(core: Core, ref: ChainRef, guess?: Stored<Chain>): Promise<boolean> {
  const plan = await core.plans.get(ref);
  if (!plan) return false;
  const start = (chain: Chain): Chain =>
    chain.origin === ref.origin && chain.status.state === "forming" ? runStep(chain, plan, core.now()) : chain;
  return (await core.chains.change(ref.id, start, guess))?.value.origin === ref.origin;
}

/** Deletes a chain that has not started. Tasks that a crash leaves behind find out by themselves. */
export async function discardChain(core: Core, ref: ChainRef): Promise<void> {
  const plan = await core.plans.get(ref);
  const attempt = { discarded: false };
  await core.chains.change(ref.id, (chain) => {
    attempt.discarded = chain.origin === ref.origin && chain.status.state === "forming";
    return attempt.discarded ? undefined : chain;
  });
  if (!plan || !attempt.discarded) return;
  const tasks = plan.flatMap((step) => step.tasks);
  await mapInChunks(tasks, ({ id }) =>
    changeTask(core, { id, origin: ref.origin }, (task) => (waitsAt(task, "parent") ? undefined : task)),
  );
}

/** The chain's time to form has run out. */
export async function checkForming(core: Core, stored: Stored<Chain>): Promise<void> {
  const chain = stored.value;
  if (!chain.launcher || (await verdictOfLauncher(core, chain.launcher, chain.id)) === "orphaned") {
    await discardChain(core, chain);
    return;
  }
  const status = { state: "forming", since: chain.status.since, checkAt: core.now() + ORPHAN_CHECK } as const;
  await core.chains.replace(stored, { ...chain, status });
}

/** Another chain of this id that is still forming may yet fail, so it is waited for. */
async function createChain(core: Core, chain: Chain): Promise<Stored<Chain>> {
  for (let waited = 0; waited < PATIENCE; waited += RECHECK) {
    const stored = await core.chains.update(chain.id, (present) => present ?? chain, ABSENT);
    if (stored && (stored.value.origin === chain.origin || stored.value.status.state !== "forming")) return stored;
    await sleep(core.clock, RECHECK);
  }
  throw stillBeingAdded("chain", chain.id);
}
