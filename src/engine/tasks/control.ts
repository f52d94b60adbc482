// Cancelling, retrying and deleting a task.
import type { TaskView } from "../../api/tasks.js";
import { checkName } from "../../model/check/values.js";
import { BatonError, notFound, quote } from "../../model/errors.js";
import { cancel, doom, ON_REQUEST } from "../../model/task/cancel.js";
import { passStartTime } from "../../model/task/gates.js";
import { reopen } from "../../model/task/reopen.js";
import type { Task } from "../../model/task/task.js";
import * as chains from "../chains/control.js";
import type { Core } from "../core.js";
import { followUpTask } from "../follow-ups.js";
import { changeTask } from "./refs.js";
import { VIEW_SLOTS, viewOf } from "./views.js";

export async function cancelTask(core: Core, id: string): Promise<TaskView> {
  checkName("id", id);
  const stored = await core.tasks.change(id, (task) => cancel(task, ON_REQUEST, core.now()));
  return show(core, id, stored?.value);
}

export async function retryTask(core: Core, id: string): Promise<TaskView> {
  checkName("id", id);
  const found = await settled(core, id);
  const { state, since } = found.status;
  if (state === "scheduled" || state === "retrying") {
    const hasten = (task: Task): Task =>
      task.status.state === state && task.status.since === since ? passStartTime(task, core.now()) : task;
    return show(core, id, await changeTask(core, found, hasten));
  }
  if (state !== "failed" && state !== "cancelled") {
    const problem = state === "succeeded" ? "has succeeded" : `is ${state}`;
    const rule = "only a failed, cancelled, scheduled or retrying task can be retried";
    throw new BatonError("failed_precondition", `task ${quote(id)} ${problem}: ${rule}`);
  }
  if (found.ties.member) {
    await chains.retry(core, found.ties.member.chainId, found.origin);
    return show(core, id, await core.tasks.get(id));
  }
  const again = (task: Task): Task =>
    task.status.state === state && task.status.since === since && !task.ties.doomed ? reopen(task, core.now()) : task;
  return show(core, id, await changeTask(core, found, again));
}

export async function deleteTask(core: Core, id: string): Promise<void> {
  checkName("id", id);
  const found = await core.tasks.read(id);
  if (!found) throw notFound("task", id);
  await remove(core, found.value, () => true);
}

/** Deletes the task if it still `qualifies`, and says whether it did. */
export async function remove(core: Core, found: Task, qualifies: (task: Task) => boolean): Promise<boolean> {
  const stored = await core.tasks.change(found.id, (task) =>
    task.origin === found.origin && !task.ties.doomed && qualifies(task) ? doom(task, core.now()) : task,
  );
  if (!stored?.value.ties.doomed) return false;
  await followUpTask(core, stored);
  return true;
}

/** What follows from one end of a task is done before it can have another. */
async function settled(core: Core, id: string): Promise<Task> {
  const stored = await core.tasks.read(id);
  if (!stored || stored.value.ties.doomed) throw notFound("task", id);
  await followUpTask(core, stored);
  return stored.value;
}

async function show(core: Core, id: string, task: Task | undefined): Promise<TaskView> {
  if (!task || task.ties.doomed) throw notFound("task", id);
  return viewOf((await core.tasks.withBodies(task, VIEW_SLOTS)) ?? task);
}
