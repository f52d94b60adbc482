// Chains and launches write their tasks inert, then adopt them with one write of their own record. This finds out
// whether that happened.
import { ORPHAN_CHECK, type Launch, type Launcher } from "../../model/follow-up.js";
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
  const verdict = launcher
    ? await verdictOfLauncher(core, launcher, task.id)
    : await verdictOfChain(core, member?.chainId ?? "", task.origin);
  // A schedule can be deleted between choosing a task and letting it go.
  const checkAt = verdict === "undecided" || launcher ? core.now() + ORPHAN_CHECK : undefined;
  await core.tasks.replace(stored, verdict === "orphaned" ? undefined : tie(task, { checkAt }));
  return verdict;
}

/** A note is cleared only after what it names has been let go, so an inert record that it does not name never will be. */
export async function verdictOfLauncher(core: Core, launcher: Launcher, candidate: string): Promise<Verdict> {
  const note = (await notesOf(core, launcher)).find((launch) => launch?.at === launcher.at);
  if (note?.id === candidate) return "adopted";
  return note && note.id === undefined ? "undecided" : "orphaned";
}

async function verdictOfChain(core: Core, id: string, origin: string): Promise<Verdict> {
  const chain = await core.chains.get(id);
  if (chain?.origin !== origin) return "orphaned";
  return chain.status.state === "forming" ? "undecided" : "adopted";
}

async function notesOf(core: Core, { kind, id }: Launcher): Promise<readonly (Launch | undefined)[]> {
  if (kind === "schedule") return (await core.schedules.get(id))?.pending ?? [];
  return [kind === "chain" ? (await core.chains.get(id))?.launch : (await core.tasks.get(id))?.ties.launch];
}
