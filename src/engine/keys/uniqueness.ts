// Unique keys. A task is stored first, waiting at its key, and then contests the key. One that loses is deleted.
import { quote } from "../../model/errors.js";
import { isSame, type TaskRef } from "../../model/follow-up.js";
import { cancel } from "../../model/task/cancel.js";
import { passUnique } from "../../model/task/gates.js";
import { isFinished, isRunning, tie, waitsAt, type Task } from "../../model/task/task.js";
import { involves, isHeld, nextCheck, take, type UniqueKey } from "../../model/unique.js";
import type { Core } from "../core.js";
import { changeTask, findTask } from "../tasks/refs.js";

/** The id of the task that holds the key, if any. */
export async function holderOf(core: Core, id: string): Promise<string | undefined> {
  const key = await core.uniqueKeys.get(id);
  return key && (await heldBy(core, key));
}

/** Answers with the id of the task that stands for the work: this one's, unless it lost. `undefined` if it is gone. */
export async function contest(core: Core, task: Task, id: string): Promise<string | undefined> {
  let winner: string | undefined;
  await core.uniqueKeys.update(id, async (key) => {
    winner = undefined;
    if (key && involves(key, task)) return key;
    // Read after the key: a task that has already had its turn must not take the key back.
    const [present, holder] = await Promise.all([findTask(core, task), key && heldBy(core, key)]);
    if (!waitsAt(present, "unique")) return key;
    winner = task.options.unique?.replace ? undefined : holder;
    return winner === undefined ? take(key, { id, task }, core.now()) : key;
  });

  if (winner === undefined) {
    const exists = (await secure(core, task)) !== undefined;
    await resolveKey(core, id);
    return exists ? task.id : undefined;
  }
  const left = await core.tasks.change(task.id, (present) =>
    isSame(present, task) && isContesting(present) ? undefined : present,
  );
  return isSame(left?.value, task) ? task.id : winner;
}

/** Cancels replaced holders unless they run, lets the holder go once they have all ended, and deletes a free key. */
export function resolveKey(core: Core, id: string): Promise<void> {
  return core.flights.run(`unique ${id}`, async () => {
    for (let settled = false; !settled;) {
      const stored = await core.uniqueKeys.read(id);
      if (!stored) return;
      const next = await advance(core, stored.value);
      settled = next === stored.value || (await core.uniqueKeys.replace(stored, next))?.value === next;
    }
  });
}

async function advance(core: Core, key: UniqueKey): Promise<UniqueKey | undefined> {
  const cause = { kind: "cancelled", message: `replaced by task ${quote(key.holder.id)}` } as const;
  const earlier = await Promise.all(
    key.replaced.map((ref) =>
      changeTask(core, ref, (task) => (isRunning(task) ? task : cancel(task, cause, core.now()))),
    ),
  );
  const replaced = key.replaced.filter((_, index) => earlier[index] && !isFinished(earlier[index]));
  const holder = await changeTask(core, key.holder, (task) =>
    replaced.length === 0 && waitsAt(task, "unique") ? passUnique(task, core.now()) : task,
  );

  const now = core.now();
  const next: UniqueKey = {
    ...key,
    replaced,
    confirmed:
      key.windowEnd !== undefined && holder ? !holder.ties.doomed && !waitsAt(holder, "unique") : key.confirmed,
    checkAt: key.checkAt > now ? key.checkAt : nextCheck(key.windowEnd, now),
  };
  const needed = replaced.length > 0 || isHeld(next, holder, now);
  if (!needed) return undefined;
  const same =
    replaced.length === key.replaced.length && next.confirmed === key.confirmed && next.checkAt === key.checkAt;
  return same ? key : next;
}

async function heldBy(core: Core, key: UniqueKey): Promise<string | undefined> {
  return isHeld(key, await secure(core, key.holder), core.now()) ? key.holder.id : undefined;
}

/** Before a caller is told of a task that took its key, this keeps a contest that it lost earlier from deleting it. */
function secure(core: Core, ref: TaskRef): Promise<Task | undefined> {
  return changeTask(core, ref, (task) => (isContesting(task) ? tie(task, { wonKey: true }) : task));
}

function isContesting(task: Task): boolean {
  return waitsAt(task, "unique") && !task.ties.wonKey;
}
