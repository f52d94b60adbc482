// Starts a task or chain exactly once for a note in another record: a cron tick, or a failure that has a fallback.
//
// Anyone who finds the note writes an inert candidate, and the first to put its id in the note wins. So a slow process
// cannot start a second run, even after the first has run and been deleted.
import { bytesOf, type Body } from "../model/body.js";
import type { Launch, Launcher } from "../model/follow-up.js";
import { unpackTarget } from "../model/packing.js";
import type { Started } from "../model/schedule.js";
import type { Target } from "../model/spec.js";
import { inertDraft } from "../model/task/draft.js";
import { passParent } from "../model/task/gates.js";
import type { Ties } from "../model/task/task.js";
import { discardChain, formChain, startChain } from "./chains/forming.js";
import type { Core } from "./core.js";
import { isInert } from "./tasks/adoption.js";
import { createTask } from "./tasks/create.js";

export interface Launching {
  readonly launcher: Launcher;
  readonly note: Launch;
  /** What to start, and what it should know. `undefined` if the launcher has gone. */
  prepare(): Promise<{ readonly target: Target; readonly ties: Ties } | undefined>;
  /** Puts the candidate in the note unless it names one already, and answers with the id that it then names. */
  choose(candidate: Started): Promise<string | undefined>;
}

/** Once this resolves the note can be cleared. */
export async function launch(core: Core, launching: Launching): Promise<void> {
  let chosen = launching.note.id;
  if (chosen === undefined) {
    const prepared = await launching.prepare();
    if (!prepared) return;
    const candidate = await writeCandidate(core, prepared.target, { ...prepared.ties, launcher: launching.launcher });
    chosen = await launching.choose(candidate);
    if (chosen !== candidate.id) await discard(core, candidate);
  }
  if (chosen === undefined) return;
  // The id is new, so at most one of the two exists.
  await Promise.all([
    core.tasks.change(chosen, (task) => (isInert(task) ? passParent(task, core.now()) : task)),
    startChain(core, { id: chosen, origin: chosen }),
  ]);
}

export function targetIn(body: Body | undefined): Target | undefined {
  const bytes = bytesOf(body);
  return bytes && unpackTarget(bytes);
}

async function writeCandidate(core: Core, target: Target, ties: Ties): Promise<Started> {
  const id = core.newId();
  if ("chain" in target) {
    await formChain(core, { ...target.chain, id }, { origin: id, ties });
    return { kind: "chain", id };
  }
  await createTask(core, inertDraft(target.task, { id, origin: core.newToken(), now: core.now(), ties }));
  return { kind: "task", id };
}

async function discard(core: Core, { kind, id }: Started): Promise<void> {
  if (kind === "chain") await discardChain(core, { id, origin: id });
  else await core.tasks.change(id, (task) => (isInert(task) ? undefined : task));
}
