// The tasks of one call may depend on each other. They are stored in rounds, each after those that it names, so a call
// that is cut short leaves no task without its dependencies, and is safe to repeat.
import type { Added } from "../../api/tasks.js";
import { invalid, notStored, quote, type BatonError } from "../../model/errors.js";
import type { TaskRef } from "../../model/follow-up.js";
import { LIMITS } from "../../model/limits.js";
import { tie, type Task } from "../../model/task/task.js";
import type { Core } from "../core.js";
import { pin, pinTask } from "../keys/dependencies.js";

/** A draft, and its place in the call. */
interface Entry {
  readonly task: Task;
  readonly index: number;
}

/** Each draft names its dependencies as `unmet`. `add` gets none of them unless all can be met. */
export async function addInRounds(
  core: Core,
  drafts: readonly Task[],
  add: (tasks: readonly Task[]) => Promise<Added[]>,
): Promise<Added[]> {
  const named = new Set(drafts.flatMap(({ ties }) => ties.unmet ?? []));
  const found = await Promise.all([...named].map((id) => pinTask(core, id)));
  const refs = new Map<string, TaskRef>(found.flatMap((ref) => (ref ? [[ref.id, ref]] : [])));
  const bind = (task: Task): Task => {
    const dependencies = task.ties.unmet?.flatMap((id) => refs.get(id) ?? []);
    const bound = dependencies ? tie(task, { dependencies }) : task;
    // It may have run and expired before the next round, unless it is born pinned.
    return named.has(task.id) ? pin(bound, core.now()) : bound;
  };

  const answers = new Array<Added>(drafts.length);
  for (const round of planRounds(drafts, refs)) {
    const added = await add(round.map(({ task }) => bind(task)));
    round.forEach(({ index }, place) => {
      if (added[place]) answers[index] = added[place];
    });
    // Another call may have taken the id first. If the task was deleted at once, its dependants will hear so.
    const awaited = round.filter(({ task }) => named.has(task.id) && !refs.has(task.id));
    await Promise.all(
      awaited.map(async ({ task: { id, origin } }) => refs.set(id, (await pinTask(core, id)) ?? { id, origin })),
    );
  }
  return answers;
}

/** Tasks that share an id or a unique key keep their order, because it decides which of them stands. */
function planRounds(drafts: readonly Task[], stored: ReadonlyMap<string, TaskRef>): Entry[][] {
  const rounds: Entry[][] = [];
  const firstWithId = new Map<string, { readonly task: Task; readonly round: number }>();
  const roundOfKey = new Map<string | undefined, number>();
  for (const [index, task] of drafts.entries()) {
    const { unmet = [], uniqueId } = task.ties;
    let round = Math.max(firstWithId.get(task.id)?.round ?? 0, roundOfKey.get(uniqueId) ?? 0);
    for (const [place, id] of unmet.entries()) {
      if (stored.has(id)) continue;
      const field = `tasks[${index}].dependsOn[${place}]`;
      const earlier = firstWithId.get(id);
      if (!earlier) throw notEarlier(drafts, id, field);
      if (earlier.task.ties.uniqueId !== undefined) {
        throw invalid(field, `${quote(id)} has a unique key, so it may not be added: add it in an earlier call`);
      }
      round = Math.max(round, earlier.round + 1);
      if (round >= LIMITS.depthPerAdd) {
        const problem = `makes a line of more than ${LIMITS.depthPerAdd} tasks in one call: split the call, or add a chain`;
        throw invalid(field, `${quote(id)} ${problem}`);
      }
    }
    if (!firstWithId.has(task.id)) firstWithId.set(task.id, { task, round });
    if (uniqueId !== undefined) roundOfKey.set(uniqueId, round);
    (rounds[round] ??= []).push({ task, index });
  }
  return rounds;
}

/** Every cycle has a task that names a later one. */
function notEarlier(drafts: readonly Task[], id: string, field: string): BatonError {
  const later = drafts.findIndex((task) => task.id === id);
  if (later < 0) return notStored(id, field);
  return invalid(field, `${quote(id)} comes later, as tasks[${later}]: put it first, and leave no cycle`);
}
