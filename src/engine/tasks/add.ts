import type { Added, AddOptions } from "../../api/tasks.js";
import { checkTags, checkTask, type Refusals } from "../../model/check/task.js";
import { checkList } from "../../model/check/values.js";
import { BatonError, quote } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { TaskSpec } from "../../model/spec.js";
import { draft } from "../../model/task/draft.js";
import { passParent } from "../../model/task/gates.js";
import { enter, isLate } from "../../model/task/moves.js";
import { NONE, waitsAt, type Task, type Ties } from "../../model/task/task.js";
import { PRODUCER, withWatcher } from "../../model/watchers.js";
import type { Core } from "../core.js";
import { followUpTask } from "../follow-ups.js";
import { pinDependencies } from "../keys/dependencies.js";
import { contest, holderOf } from "../keys/uniqueness.js";
import type { Stored } from "../storage/writes.js";
import { createTask, createTasks } from "./create.js";
import { addInRounds } from "./rounds.js";
import { createWithin } from "./transaction.js";

const IN_TRANSACTION: Refusals = [
  ["unique", "a key cannot be taken inside a transaction, so give the task an id instead"],
  ["dependsOn", "a dependency cannot be held from inside a transaction, so add a chain instead"],
];

export async function addTask(core: Core, spec: TaskSpec, options: AddOptions, ties?: Ties): Promise<Added> {
  checkTask(spec, "", options.transaction === undefined ? undefined : IN_TRANSACTION);
  const given = ties ?? tiesOfAdd(core, options);
  const bound = spec.dependsOn?.length ? await withDependencies(core, spec.dependsOn, given) : given;
  const task = draftOf(core, spec, bound);
  if (options.transaction !== undefined) {
    const [created] = await addWithin(core, [task], options.transaction);
    return { id: task.id, duplicate: !created };
  }
  if (task.ties.uniqueId !== undefined) return addUnique(core, task, task.ties.uniqueId);
  const stored = await createTask(core, passParent(task, task.createdAt));
  return stored.value.ties.owedSince === undefined ? answer(task, stored) : lineUp(core, task, stored);
}

export async function addTasks(core: Core, specs: readonly TaskSpec[], options: AddOptions): Promise<Added[]> {
  checkList("tasks", specs, LIMITS.tasksPerAdd);
  const refusals = options.transaction === undefined ? undefined : IN_TRANSACTION;
  for (const [index, spec] of specs.entries()) checkTask(spec, `tasks[${index}].`, refusals);
  const ties = tiesOfAdd(core, options);
  const tasks = specs.map((spec) =>
    draftOf(core, spec, spec.dependsOn?.length ? { ...ties, unmet: spec.dependsOn } : ties),
  );
  if (options.transaction !== undefined) {
    const created = await addWithin(core, tasks, options.transaction);
    return tasks.map(({ id }, index) => ({ id, duplicate: !created[index] }));
  }
  const dependent = tasks.some((task) => task.ties.unmet !== undefined);
  return dependent ? addInRounds(core, tasks, (round) => addDrafts(core, round)) : addDrafts(core, tasks);
}

async function addDrafts(core: Core, tasks: readonly Task[]): Promise<Added[]> {
  const plain = tasks.filter((task) => task.ties.uniqueId === undefined);
  const created = await createTasks(
    core,
    plain.map((task) => passParent(task, task.createdAt)),
  );
  if (plain.length === tasks.length && created.every((stored) => stored.value.ties.owedSince === undefined)) {
    return tasks.map((task, index) => answer(task, created[index]));
  }
  // Only now, and in the order given, do they line up for their keys.
  const results = created.values();
  const turns = new Map<string, Promise<Added>>();
  return Promise.all(
    tasks.map(async (task) => {
      const stored = task.ties.uniqueId === undefined ? results.next().value : undefined;
      if (stored) return stored.value.ties.owedSince === undefined ? answer(task, stored) : lineUp(core, task, stored);
      const key = task.ties.uniqueId ?? "";
      const add = (): Promise<Added> => addUnique(core, task, key);
      const turn = turns.get(key)?.then(add) ?? add();
      turns.set(key, turn);
      return turn;
    }),
  );
}

export function tiesOfAdd(core: Core, { watch, traceContext }: AddOptions): Ties {
  if (traceContext) checkTags("traceContext", traceContext);
  if (!watch && !traceContext) return NONE;
  return { traceContext, watchers: watch ? withWatcher(undefined, PRODUCER, core.now()) : undefined };
}

function draftOf(core: Core, spec: TaskSpec, ties: Ties): Task {
  return draft(spec, { id: spec.id ?? core.newId(), origin: core.newToken(), now: core.now(), ties });
}

async function withDependencies(core: Core, ids: readonly string[], ties: Ties): Promise<Ties> {
  return { ...ties, unmet: ids, dependencies: await pinDependencies(core, ids) };
}

function answer(task: Task, stored: Stored<Task> | undefined): Added {
  return { id: task.id, duplicate: stored?.value.origin !== task.origin };
}

/** An answer says that the task has its place at its key, ahead of any added later. Other follow-ups may fail. */
async function lineUp(core: Core, task: Task, stored: Stored<Task>): Promise<Added> {
  const following = followUpTask(core, stored);
  await (waitsAt(stored.value, "key") ? following : core.background.run("line up", following));
  return answer(task, stored);
}

async function addUnique(core: Core, task: Task, key: string): Promise<Added> {
  const keeper = async (): Promise<string | undefined> =>
    task.options.unique?.replace ? undefined : holderOf(core, key);
  const holder = await keeper();
  if (holder !== undefined) return { id: holder, duplicate: true };
  const stored = await createTask(core, passParent(task, task.createdAt));
  if (stored.value.origin !== task.origin) return answer(task, stored);

  // Another add of the same id contests the key for this task too, and deletes it if it loses.
  const id = (await contest(core, task, key)) ?? (await keeper());
  if (id === undefined) {
    // It may have expired and gone already, and would again.
    if (isLate(task, core.now())) return answer(task, stored);
    throw new BatonError(
      "unavailable",
      `task ${quote(task.id)} was settled by another process meanwhile: add it again`,
    );
  }
  if (id !== task.id) return { id, duplicate: true };
  const next = await core.tasks.read(id).catch(() => undefined);
  return next?.value.origin === task.origin ? lineUp(core, task, next) : answer(task, stored);
}

/** Nobody can publish at the moment of the commit, so the tasks are born scheduled, and fall due then. */
function addWithin(core: Core, tasks: readonly Task[], transaction: unknown): Promise<boolean[]> {
  const values = tasks.map((task) => {
    const { runAt = 0, delay = 0 } = task.options;
    const since = task.createdAt;
    return enter(task, { state: "scheduled", since, runAt: Math.max(runAt, since + delay) });
  });
  return createWithin(core, transaction, { records: core.tasks, values });
}
