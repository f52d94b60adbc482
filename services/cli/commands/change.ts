// retry, cancel and delete: of the tasks that are named, or of all that match a filter.
import type { Command } from "commander";
import type { TaskApi, TaskView } from "../../../src/api/tasks.js";
import { taskJson } from "../../../src/json/write.js";
import { hasCode } from "../../../src/model/errors.js";
import { type ClientFlags, clientCommand, withApi } from "../connection.js";
import { reportFailure, usageError } from "../exit.js";
import { addFilterFlags, type FilterFlags, filterOf } from "../flags/filter.js";
import { collect } from "../output/listing.js";
import { note, print, printJson } from "../output/terminal.js";

const CHANGES_AT_ONCE = 100;

interface ChangeFlags extends ClientFlags, FilterFlags {
  readonly all?: boolean;
}

/** Answers with the task as it is now, unless it is gone. */
type Change = (api: TaskApi, id: string) => Promise<TaskView | undefined>;

export function defineChanges(program: Command): void {
  const define = (name: string, description: string, change: Change): void => {
    const command = clientCommand(program, `${name} [ids...]`, description)
      .option("--all", "every task that matches the filter, which must have a --state")
      .action((ids: string[], flags: ChangeFlags) => {
        checkChoice(command, ids, flags);
        return withApi(flags, async (api) => {
          await changeEach(flags.all ? await matching(api, flags) : ids, (id) => change(api, id), flags);
        });
      });
    addFilterFlags(command);
  };
  define("retry", "run failed, cancelled, scheduled or retrying tasks now", (api, id) => api.retryTask(id));
  define("cancel", "stop tasks for good, running or not", (api, id) => api.cancelTask(id));
  define("delete", "remove tasks, cancelling them first", (api, id) => api.deleteTask(id).then(() => undefined));
}

function checkChoice(command: Command, ids: readonly string[], flags: ChangeFlags): void {
  const filter = ["queue", "state", "name", "tag"].find((name) => command.getOptionValueSource(name) === "cli");
  if (flags.all && ids.length > 0) throw usageError("give ids or --all, not both");
  if (flags.all && flags.state === undefined) throw usageError("--all needs --state");
  if (!flags.all && filter !== undefined) throw usageError(`--${filter} needs --all`);
  if (!flags.all && ids.length === 0) throw usageError("give the ids of tasks, or --all with --state");
}

/** All are listed before any is changed, or a retried task that fails again would be met twice. */
async function matching(api: TaskApi, flags: ChangeFlags): Promise<string[]> {
  const { items } = await collect(
    async (request) => {
      const page = await api.listTasks({ ...filterOf(flags), ...request });
      return { ...page, items: page.items.map(({ id }) => id) };
    },
    { limit: 0 },
  );
  if (items.length === 0) note("No tasks match.");
  return [...new Set(items)];
}

/** One task that cannot be changed does not stop the others. An outage does. */
async function changeEach(
  ids: readonly string[],
  change: (id: string) => ReturnType<Change>,
  flags: ChangeFlags,
): Promise<void> {
  for (let start = 0; start < ids.length; start += CHANGES_AT_ONCE) {
    const batch = ids.slice(start, start + CHANGES_AT_ONCE);
    const results = await Promise.allSettled(batch.map(async (id) => ({ id, task: await change(id) })));
    const errors: unknown[] = [];
    for (const result of results) {
      if (result.status === "rejected") errors.push(result.reason);
      else printChanged(result.value.id, result.value.task, flags);
    }
    for (const error of errors) {
      // A listed task may have passed its retention since.
      if (flags.all && hasCode(error, "not_found")) continue;
      if (!hasCode(error, "not_found") && !hasCode(error, "failed_precondition")) throw error;
      process.exitCode = reportFailure(error);
    }
  }
}

function printChanged(id: string, task: TaskView | undefined, flags: ChangeFlags): void {
  if (flags.json) printJson(task ? taskJson(task) : { id, deleted: true });
  else print(`${id} ${task?.state ?? "deleted"}`);
}
