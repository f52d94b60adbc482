import { BatonError, quote } from "../../model/errors.js";
import { waitsAt, type Task } from "../../model/task/task.js";
import { SECOND, type Millis } from "../../model/time.js";
import { sleep } from "../../ports/clock.js";
import type { Core } from "../core.js";
import { contest } from "../keys/uniqueness.js";
import { ABSENT } from "../storage/records.js";
import type { Stored } from "../storage/writes.js";
import { checkAdoption, isInert } from "./adoption.js";

/** How long an add waits for another with the same id to succeed or fail. */
export const PATIENCE: Millis = 15 * SECOND;
export const RECHECK: Millis = 50;

/**
 * Stores the task, or answers with the one that has its id. A record that may yet turn out never to have been added
 * does not count: calling it a duplicate and then deleting it would lose a task.
 */
export async function createTask(core: Core, task: Task): Promise<Stored<Task>> {
  for (let waited = 0; waited < PATIENCE;) {
    const stored = await core.tasks.update(task.id, (present) => present ?? task, ABSENT);
    if (!stored) continue;
    if (stored.value.origin === task.origin || (await stands(core, stored))) return stored;
    if ((await core.tasks.get(task.id))?.origin !== stored.value.origin) continue;
    await sleep(core.clock, RECHECK);
    waited += RECHECK;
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
