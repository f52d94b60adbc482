// retry, cancel and delete: of the tasks that are named, or of all that match a filter.
import type { Command } from "commander";
import { type Change, type Changed, changeEach, changeMatching } from "../../../src/api/matching.js";
import type { TaskView } from "../../../src/api/tasks.js";
import { taskJson } from "../../../src/json/write.js";
import { hasCode } from "../../../src/model/errors.js";
import { type ClientFlags, clientCommand, withApi } from "../connection.js";
import { reportFailure, usageError } from "../exit.js";
import { addFilterFlags, type FilterFlags, filterOf } from "../flags/filter.js";
import { note, print, printJson } from "../output/terminal.js";

interface ChangeFlags extends ClientFlags, FilterFlags {
  readonly all?: boolean;
}

export function defineChanges(program: Command): void {
  const define = (change: Change, description: string): void => {
    const command = clientCommand(program, `${change} [ids...]`, description)
      .option("--all", "every task that matches the filter, which must have a --state")
      .action((ids: string[], flags: ChangeFlags) => {
        checkChoice(command, ids, flags);
        return withApi(flags, (api) =>
          report(flags.all ? changeMatching(api, change, filterOf(flags)) : changeEach(api, change, ids), flags),
        );
      });
    addFilterFlags(command);
  };
  define("retry", "run failed, cancelled, scheduled or retrying tasks now");
  define("cancel", "stop tasks for good, running or not");
  define("delete", "delete tasks, cancelling them first");
}

function checkChoice(command: Command, ids: readonly string[], flags: ChangeFlags): void {
  const filter = ["queue", "state", "name", "tag"].find((name) => command.getOptionValueSource(name) === "cli");
  if (flags.all && ids.length > 0) throw usageError("give ids or --all, not both");
  if (flags.all && flags.state === undefined) throw usageError("--all needs --state");
  if (!flags.all && filter !== undefined) throw usageError(`--${filter} needs --all`);
  if (!flags.all && ids.length === 0) throw usageError("give the ids of tasks, or --all with --state");
}

async function report(results: AsyncIterable<Changed>, flags: ChangeFlags): Promise<void> {
  let count = 0;
  for await (const result of results) {
    count++;
    if (!("refusal" in result)) printChanged(result.id, result.task, flags);
    // A listed task may have passed its retention since.
    else if (!flags.all || !hasCode(result.refusal, "not_found")) process.exitCode = reportFailure(result.refusal);
  }
  if (count === 0) note("No tasks match.");
}

function printChanged(id: string, task: TaskView | undefined, flags: ChangeFlags): void {
  if (flags.json) printJson(task ? taskJson(task) : { id, deleted: true });
  else print(`${id} ${task?.state ?? "deleted"}`);
}
