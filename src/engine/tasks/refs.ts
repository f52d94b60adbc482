// Reaching one task, and never a later one that has its id.
import { isSame, type TaskRef } from "../../model/follow-up.js";
import type { Task } from "../../model/task/task.js";
import type { Core } from "../core.js";
import type { Guess } from "../storage/records.js";

export async function findTask(core: Core, ref: TaskRef): Promise<Task | undefined> {
  const task = await core.tasks.get(ref.id);
  return isSame(task, ref) ? task : undefined;
}

/** Answers with the task as changed, or `undefined` if it is gone. */
export async function changeTask(
  core: Core,
  ref: TaskRef,
  change: (task: Task) => Task | undefined,
  guess?: Guess<Task>,
): Promise<Task | undefined> {
  const stored = await core.tasks.change(ref.id, (task) => (isSame(task, ref) ? change(task) : task), guess);
  return isSame(stored?.value, ref) ? stored?.value : undefined;
}
