import { BatonError, quote } from "../../model/errors.js";
import { waitsAt, type Task } from "../../model/task/task.js";
import { SECOND, type Millis } from "../../model/time.js";
import { sleep } from "../../ports/clock.js";
import { mapInChunks } from "../chunks.js";
import type { Core } from "../core.js";
import { contest } from "../keys/uniqueness.js";
import { allOrThrow } from "../storage/caller.js";
import { ABSENT } from "../storage/records.js";
import type { Stored } from "../storage/writes.js";
import { checkAdoption, isInert } from "./adoption.js";
import { findTask } from "./refs.js";

/** How long an add waits for another with the same id to succeed or fail. */
export const PATIENCE: Millis = 15 * SECOND;
export const RECHECK: Millis = 50;

/**
 * Stores the task, or answers with the one that has its id. A record that may yet turn out never to have been added
 * does not count: calling it a duplicate and then deleting it would lose a task.
 */
export async function createTask(core: Core, task: Task): Promise<Stored<Task>> {
  const stored = await core.tasks.update(task.id, (present) => present ?? task, ABSENT);
  return stored?.value.origin === task.origin ? stored : afterCollision(core, task, stored);
}

/** `createTask` for each, in order. */
export async function createTasks(core: Core, tasks: readonly Task[]): Promise<Stored<Task>[]> {
  const requests = tasks.map((task) => ({ id: task.id, decide: (present?: Task) => present ?? task, guess: ABSENT }));
  const results = allOrThrow(await core.tasks.updateAll(requests));
  const created = results.filter(
    (stored, index): stored is Stored<Task> => stored?.value.origin === tasks[index]?.origin,
  );
  if (created.length === tasks.length) return created;
  return mapInChunks(tasks, (task, index) => afterCollision(core, task, results[index]));
}

async function afterCollision(core: Core, task: Task, found: Stored<Task> | undefined): Promise<Stored<Task>> {
  let stored = found;
  for (let waited = 0; waited < PATIENCE;) {
    if (stored && (stored.value.origin === task.origin || (await stands(core, stored)))) return stored;
    if (stored && (await findTask(core, stored.value))) {
      await sleep(core.clock, RECHECK);
      waited += RECHECK;
    }
    stored = await core.tasks.update(task.id, (present) => present ?? task, ABSENT);
  }
  throw stillBeingAdded("task", task.id);
}

export function stillBeingAdded(what: string, id: string): BatonError {
  return new BatonError("unavailable", `another call is still adding a ${what} with the id ${quote(id)}: try again`);
}

async function stands(core: Core, stored: Stored<Task>): Promise<boolean> {
  const task = stored.value;
  const { uniqueId, doomed } = task.ties;
  if (doomed) return false;
  if (uniqueId !== undefined && waitsAt(task, "unique")) return (await contest(core, task, uniqueId)) === task.id;
  return !isInert(task) || (await checkAdoption(core, stored)) === "adopted";
}
