// Chains and launches write their tasks inert, then adopt them with one write of their own record. This finds out
// whether that happened.
import type { Chain } from "../../model/chain/chain.js";
import { ORPHAN_CHECK, type Launch, type Launcher } from "../../model/follow-up.js";
import { isFinal } from "../../model/state.js";
import { tie, waitsAt, type Task } from "../../model/task/task.js";
import type { Core } from "../core.js";
import type { Stored } from "../storage/writes.js";

export type Verdict = "adopted" | "undecided" | "orphaned";

export function isInert(task: Task): boolean {
  return task.ties.checkAt !== undefined && waitsAt(task, "parent");
}

/** Deletes an orphan. A chain's task needs no due time once adopted, because the chain will release it. */
export async function checkAdoption(core: Core, stored: Stored<Task>): Promise<Verdict> {
  const task = stored.value;
  const { member, launcher } = task.ties;
  const chain = member && (await core.chains.get(member.chainId));
  const verdict = launcher ? await verdictOfLauncher(core, launcher, task.id) : verdictOfChain(chain, task);
  // Only a step that is still to come is sure to be opened. A schedule can be deleted before it lets its task go.
  const awaited = member && chain?.status.state === "running" && chain.step < member.step;
  const checkAt = awaited ? undefined : core.now() + ORPHAN_CHECK;
  await core.tasks.replace(stored, verdict === "orphaned" ? undefined : tie(task, { checkAt }));
  return verdict;
}

/** A note is cleared only after what it names has been let go, so an inert record that it does not name never will be. */
export async function verdictOfLauncher(core: Core, launcher: Launcher, candidate: string): Promise<Verdict> {
  const note = (await notesOf(core, launcher)).find((launch) => launch?.at === launcher.at);
  if (note?.id === candidate) return "adopted";
  return note && note.id === undefined ? "undecided" : "orphaned";
}

/** A write that lands late can bring back a task that its chain has finished with. */
function verdictOfChain(chain: Chain | undefined, { origin, ties }: Task): Verdict {
  if (chain?.origin !== origin) return "orphaned";
  if (chain.status.state === "forming") return "undecided";
  return isFinal(chain.status.state) || chain.step > (ties.member?.step ?? 0) ? "orphaned" : "adopted";
}

async function notesOf(core: Core, { kind, id }: Launcher): Promise<readonly (Launch | undefined)[]> {
  if (kind === "schedule") return (await core.schedules.get(id))?.pending ?? [];
  return [kind === "chain" ? (await core.chains.get(id))?.launch : (await core.tasks.get(id))?.ties.launch];
}
