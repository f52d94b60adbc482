import type { Command } from "commander";
import type { Added } from "../../../src/api/tasks.js";
import { type ClientFlags, clientCommand, withApi } from "../connection.js";
import { usageError } from "../exit.js";
import { addTaskFlags, type TaskFlags, taskFromFlags } from "../flags/task.js";
import { feedFallback } from "../input/followers.js";
import { addWaitFlags, followTask, printOutcome, type WaitFlags, waits } from "../outcome.js";
import { note, print, printJson } from "../output/terminal.js";

export interface AddFlags extends ClientFlags, TaskFlags, WaitFlags {
  readonly file?: string;
}

export function defineAdd(program: Command): void {
  const command = clientCommand(program, "add", "add a task, or many from a file")
    .argument("[name]", "the handler's name")
    .argument("[json]", "the payload")
    .option("-f, --file <file>", "JSON Lines, or - for standard input: a task on each line, or with a name, a payload")
    .action(add);
  addTaskFlags(addWaitFlags(command));
}

async function add(name: string | undefined, payload: string | undefined, flags: AddFlags): Promise<void> {
  if (flags.file !== undefined) {
    if ((payload ?? flags.payloadFile) !== undefined) throw usageError("give a payload or --file, not both");
    const { addFromFile } = await import("./add-bulk.js");
    return addFromFile(flags.file, name, flags);
  }
  if (name === undefined) throw usageError("give the task's name, or --file with a task on each line");
  const task = feedFallback(await taskFromFlags(name, payload, flags));
  await withApi(flags, async (api) => {
    const added = await api.addTask(task, { watch: waits(flags) });
    printAdded("task", added, flags);
    if (waits(flags)) printOutcome(await followTask(api, added.id, flags), flags);
  });
}

/** Standard output holds the id alone, or, if the caller waits, is kept for the result. */
export function printAdded(kind: "task" | "chain", added: Added, flags: WaitFlags): void {
  if (added.duplicate) note(`Nothing was added: ${kind} ${added.id} is already there`);
  else if (waits(flags)) note(`Added ${kind} ${added.id}`);
  if (waits(flags)) return;
  if (flags.json) printJson(added);
  else print(added.id);
}
