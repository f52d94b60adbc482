// Adding, cancelling and retrying a chain.
import type { Added, AddOptions } from "../../api/tasks.js";
import { cancelChain, resume, runStep, stateOf, type Chain } from "../../model/chain/chain.js";
import { checkChain } from "../../model/check/chain.js";
import { checkName } from "../../model/check/values.js";
import { BatonError, notFound, quote } from "../../model/errors.js";
import { FOLLOW_UP_GRACE } from "../../model/follow-up.js";
import type { ChainSpec } from "../../model/spec.js";
import type { Ties } from "../../model/task/task.js";
import type { Core } from "../core.js";
import { followUpChain } from "../follow-ups.js";
import type { Stored } from "../storage/writes.js";
import { tiesOfAdd } from "../tasks/add.js";
import { createWithin } from "../tasks/transaction.js";
import { draftChain, formChain, idTaken, startChain, type Lineage } from "./forming.js";

export async function addChain(core: Core, spec: ChainSpec, options: AddOptions, ties?: Ties): Promise<Added> {
  checkChain(spec);
  const lineage = { origin: core.newId(), ties: { ...tiesOfAdd(core, options), ...ties } };
  const id = spec.id ?? lineage.origin;
  if (options.transaction !== undefined) {
    return { id, duplicate: !(await addWithin(core, spec, { lineage, transaction: options.transaction })) };
  }
  const formed = await formChain(core, spec, lineage);
  if (!formed) return { id, duplicate: true };
  if (await startChain(core, formed.value, formed)) return { id, duplicate: false };
  throw new BatonError("unavailable", `the store took too long over chain ${quote(id)}: add it again`);
}

export async function cancel(core: Core, id: string): Promise<Chain> {
  checkName("id", id);
  return settled(core, id, await core.chains.change(id, (chain) => cancelChain(chain, core.now())));
}

export async function retry(core: Core, id: string, origin?: string): Promise<Chain> {
  checkName("id", id);
  const ended = await settled(core, id, await core.chains.read(id));
  const plan = await core.plans.get(ended);
  if (!plan || (origin !== undefined && origin !== ended.origin)) throw notFound("chain", id);
  const state = stateOf(ended);
  if (state === "running" || state === "succeeded") {
    const problem = state === "running" ? "is still running" : "has succeeded";
    throw new BatonError(
      "failed_precondition",
      `chain ${quote(id)} ${problem}: only a failed or cancelled one can be retried`,
    );
  }
  const resumed = await core.chains.change(id, (chain) =>
    chain.origin === ended.origin && chain.epoch === ended.epoch ? resume(chain, plan, core.now()) : chain,
  );
  return settled(core, id, resumed);
}

/** The chain once its follow-up work is done. */
async function settled(core: Core, id: string, stored: Stored<Chain> | undefined): Promise<Chain> {
  if (stored?.value.owedSince !== undefined) await followUpChain(core, stored);
  const chain = stored?.value.owedSince === undefined ? stored?.value : await core.chains.get(id);
  if (!chain || chain.status.state === "forming") throw notFound("chain", id);
  return chain;
}

/** A transaction needs no forming: the chain is born running, and its first step falls due on commit. */
async function addWithin(
  core: Core,
  spec: ChainSpec,
  add: { lineage: Lineage; transaction: unknown },
): Promise<boolean> {
  const { chain, members } = draftChain(core, spec, add.lineage);
  const running = runStep(chain, (await core.plans.get(chain)) ?? [], chain.createdAt);
  const due = { ...running, owedSince: running.owedSince && running.owedSince - FOLLOW_UP_GRACE };
  const [created] = await createWithin(core, add.transaction, { records: core.chains, values: [due] });
  if (!created) return false;
  const added = await createWithin(core, add.transaction, { records: core.tasks, values: members });
  const refused = members[added.indexOf(false)];
  if (refused) throw idTaken(refused);
  return true;
}
