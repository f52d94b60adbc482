// Reading, awaiting and listing tasks.
import type { Page, WaitOptions } from "../../api/calls.js";
import type { TaskFilter, TaskView } from "../../api/tasks.js";
import { isUnread } from "../../model/body.js";
import { checkTags } from "../../model/check/task.js";
import { checkChoice, checkName } from "../../model/check/values.js";
import { retentionOf } from "../../model/options.js";
import { TASK_STATES } from "../../model/state.js";
import { isFinished, tie, type Task } from "../../model/task/task.js";
import type { Core } from "../core.js";
import { readPage } from "../paging.js";
import { TOPIC } from "../signals.js";
import { parseTaskList, taskLists } from "../storage/task-kind.js";
import { awaitEnd, follow, type Watchable } from "../watching.js";
import { summaryOf, VIEW_SLOTS, viewOf } from "./views.js";

export async function getTask(core: Core, id: string, options: WaitOptions): Promise<TaskView> {
  checkName("id", id);
  return viewOf(await awaitEnd(core, { subject: watchable(core), id }, options));
}

export async function* watchTask(core: Core, id: string, signal: AbortSignal | undefined): AsyncGenerator<TaskView> {
  checkName("id", id);
  let shown: Task | undefined;
  for await (const task of follow(core, { subject: watchable(core), id }, { signal })) {
    if (shown && newsOf(shown) === newsOf(task)) continue;
    // The payload and the fallback never change, so they are read once.
    const { payload, fallback } = shown?.origin === task.origin ? shown : task;
    const known = isUnread(payload) || isUnread(fallback) ? task : { ...task, payload, fallback };
    shown = (await core.tasks.withBodies(known, VIEW_SLOTS)) ?? task;
    // A later read may already show the end, which is left for `follow` to bring.
    if (isFinished(shown) && !isFinished(task)) shown = { ...task, payload: shown.payload, fallback: shown.fallback };
    yield viewOf(shown);
  }
}

export async function listTasks(core: Core, filter: TaskFilter): Promise<Page<TaskView>> {
  const { queue, state, name, tags = {} } = filter;
  if (queue !== undefined) checkName("queue", queue);
  if (state !== undefined) checkChoice("state", state, TASK_STATES);
  if (name !== undefined) checkName("name", name);
  checkTags("tags", tags);
  const wanted = Object.entries(tags);
  const matches = (task: Task): boolean =>
    (name === undefined || task.name === name) && wanted.every(([tag, value]) => task.options.tags?.[tag] === value);

  const all = [...(await core.ports.count(taskLists(state))).keys()];
  const lists = queue === undefined ? all : all.filter((list) => parseTaskList(list).queue === queue);
  const filtered = name !== undefined || wanted.length > 0;
  const page = await readPage(
    core,
    { records: core.tasks, lists, descending: true, matches: filtered ? matches : undefined },
    filter,
  );
  return { ...page, items: page.items.map(summaryOf) };
}

/** What a watcher wants to hear of, which a renewed lease is not. */
function newsOf({ status, attempts, history }: Task): string {
  return JSON.stringify([status.state, status.since, attempts, history.errors?.length, history.progress]);
}

function watchable(core: Core): Watchable<Task> {
  return {
    what: "task",
    topic: TOPIC.task,
    records: core.tasks,
    slots: VIEW_SLOTS,
    isHidden: (task) => task.ties.doomed === true,
    retainedUntil: (task) =>
      isFinished(task) ? task.status.since + retentionOf(task.options, task.status.state) : undefined,
    watchersOf: (task) => task.ties.watchers,
    withWatchers: (task, watchers) => tie(task, { watchers }),
  };
}
