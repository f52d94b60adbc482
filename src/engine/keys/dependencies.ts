// Dependencies. A dependant joins the line of each task that it follows, and only then reads that task. So either the
// task, once finished, finds the dependant in its line, or the dependant finds the task finished.
import { notStored } from "../../model/errors.js";
import type { TaskRef } from "../../model/follow-up.js";
import { digest } from "../../model/ids.js";
import { endOf, PAGE_LENGTH, type Line, type Place } from "../../model/line.js";
import { hearDependency } from "../../model/task/gates.js";
import { isFinished, tie, type Task } from "../../model/task/task.js";
import { SECOND, type Instant, type Millis } from "../../model/time.js";
import type { Core } from "../core.js";
import type { Stored } from "../storage/writes.js";
import { changeTask, findTask } from "../tasks/refs.js";
import { append, LINE_CHECK, newLine, placesFrom } from "./lines.js";

/** A dependency is kept twice this long for a new dependant to join its line. */
export const JOINING_TIME: Millis = 30 * SECOND;

/** Makes sure that the task will tell its dependants, and does not expire before a new one has joined its line. */
export function pin(task: Task, now: Instant): Task {
  const keepUntil = task.ties.keepUntil ?? 0;
  if (task.ties.awaitsDependant && keepUntil >= now + JOINING_TIME / 2) return task;
  return tie(task, { hasDependants: true, awaitsDependant: true, keepUntil: Math.max(keepUntil, now + JOINING_TIME) });
}

/** `undefined` if no such task is stored. */
export async function pinTask(core: Core, id: string): Promise<TaskRef | undefined> {
  const stored = await core.tasks.change(id, (task) => pin(task, core.now()));
  return stored && !stored.value.ties.doomed ? { id, origin: stored.value.origin } : undefined;
}

export function pinDependencies(core: Core, ids: readonly string[]): Promise<TaskRef[]> {
  return Promise.all(
    ids.map(async (id, index) => {
      const ref = await pinTask(core, id);
      if (ref) return ref;
      throw notStored(id, `dependsOn[${index}]`);
    }),
  );
}

export async function followDependencies(core: Core, task: Task): Promise<void> {
  const { dependencies = [], unmet = [] } = task.ties;
  const place = { id: task.id, origin: task.origin };
  const follow = async (owner: TaskRef): Promise<void> => {
    const id = lineId(owner);
    await core.lines.update(id, (line, committed) => {
      const joined = line ?? { ...newLine(core, id), owner };
      return append(core, { line: joined, committed }, place);
    });
    await tell(core, owner, [place]);
  };
  await Promise.all(dependencies.filter(({ id }) => unmet.includes(id)).map(follow));
}

/** The task has finished. If it was deleted, so is its line. */
export async function tellDependants(core: Core, task: Task): Promise<void> {
  const line = await core.lines.get(lineId(task));
  if (!line) return;
  for await (const places of pagesOf(core, line)) await tell(core, task, places);
  if (task.ties.doomed) await core.lines.update(line.id, () => undefined);
}

/** Whether an unfinished task still needs this one's result. The line loses those at its front that have finished. */
export async function isStillFollowed(core: Core, task: Task): Promise<boolean> {
  const line = await core.lines.get(lineId(task));
  if (!line) return false;
  let served = line.served;
  for await (const places of pagesOf(core, line)) {
    const dependants = await Promise.all(places.map((place) => findTask(core, place)));
    const needy = dependants.findIndex((other) => other !== undefined && !isFinished(other));
    served += needy < 0 ? places.length : needy;
    if (needy >= 0) break;
  }
  const rest = await core.lines.change(line.id, (present) =>
    present.origin === line.origin && present.served < served ? { ...present, served } : present,
  );
  return rest?.version !== undefined;
}

/** A dependant that joins just as the task is deleted leaves a line behind. */
export async function checkLine(core: Core, stored: Stored<Line>, owner: TaskRef): Promise<void> {
  const exists = (await findTask(core, owner)) !== undefined;
  if (!exists) for await (const places of pagesOf(core, stored.value)) await tell(core, owner, places);
  await core.lines.replace(stored, exists ? { ...stored.value, checkAt: core.now() + LINE_CHECK } : undefined);
}

/** Reads the owner after the places were taken, so that nobody hears of a failure that a retry had already undone. */
async function tell(core: Core, owner: TaskRef, places: readonly Place[]): Promise<void> {
  const task = await findTask(core, owner);
  if (task && !isFinished(task)) return;
  const news = { id: owner.id, outcome: task?.ties.doomed ? undefined : task?.status.state };
  await Promise.all(
    places.map((place) => changeTask(core, place, (dependant) => hearDependency(dependant, news, core.now()))),
  );
}

async function* pagesOf(core: Core, line: Line): AsyncGenerator<readonly Place[]> {
  for (let from = line.served; from < endOf(line);) {
    const places = await placesFrom(core, line, from);
    from = places.length > 0 ? from + places.length : (Math.floor(from / PAGE_LENGTH) + 1) * PAGE_LENGTH;
    yield places;
  }
}

function lineId(task: TaskRef): string {
  return `d${digest(task.id, task.origin)}`;
}
