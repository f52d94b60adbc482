import type { Command } from "commander";
import type { QueueApi, QueueView } from "../../../src/api/queues.js";
import { queueEventJson, queueJson } from "../../../src/json/write.js";
import { BatonError, notFound, quote } from "../../../src/model/errors.js";
import type { QueueSettings } from "../../../src/model/spec.js";
import { isFinal, TASK_STATES, type TaskState } from "../../../src/model/state.js";
import { type ClientFlags, clientCommand, withApi } from "../connection.js";
import { ifAnySet } from "../flags/task.js";
import { countPerPeriod, flag, oneOf, wholeNumber } from "../flags/values.js";
import { formatCount, formatTime } from "../output/format.js";
import { printList } from "../output/listing.js";
import { describeLimits, QUEUES } from "../output/queues.js";
import { note, print, printJson } from "../output/terminal.js";
import { stopSignal } from "../signals.js";

interface SettingsFlags extends ClientFlags {
  readonly maxRunning?: number;
  readonly rateLimit?: ReturnType<typeof countPerPeriod>;
  readonly autoPause?: ReturnType<typeof countPerPeriod>;
}

export function defineQueue(program: Command): void {
  const queue = program.command("queue").description("inspect and control queues");
  clientCommand(queue, "list", "list queues with their counts and limits").action((flags: ClientFlags) =>
    withApi(flags, async (api) => printList({ items: await api.listQueues() }, QUEUES, flags)),
  );
  clientCommand(queue, "settings <name>", "show or change a queue's limits; 0 lifts one")
    .addOption(flag("--max-running <count>", "the most tasks that run at once, across all workers", wholeNumber))
    .addOption(flag("--rate-limit <count/duration>", "the most attempts that start in a time: 100/1m", countPerPeriod))
    .addOption(flag("--auto-pause <count/duration>", "after so many failures in a row, rest so long", countPerPeriod))
    .action((name: string, flags: SettingsFlags) => {
      const { maxRunning, rateLimit, autoPause: pause } = flags;
      const autoPause = pause && { failures: pause.count, rest: pause.period };
      return settings(name, ifAnySet({ maxRunning, rateLimit, autoPause }), flags);
    });
  clientCommand(queue, "pause <name>", "start no more of a queue's tasks").action((name: string, flags: ClientFlags) =>
    settings(name, { paused: true }, flags),
  );
  clientCommand(queue, "resume <name>", "end a pause").action((name: string, flags: ClientFlags) =>
    settings(name, { paused: false }, flags),
  );
  clientCommand(queue, "purge <name>", "delete a queue's tasks in the given states")
    .addOption(flag("--state <states>", "such as failed,cancelled", states).makeOptionMandatory())
    .action(purge);
  clientCommand(queue, "delete <name>", "delete a queue with its tasks and settings")
    .option("--force", "even if it holds tasks that have not finished")
    .action(remove);
  clientCommand(queue, "watch <name>", "print a queue's outcomes as they happen").action(watch);
}

function states(text: string, name: string, previous: readonly TaskState[] = []): readonly TaskState[] {
  return [...previous, ...text.split(",").map((state) => oneOf(TASK_STATES)(state, name))];
}

async function findQueue(api: QueueApi, name: string): Promise<QueueView> {
  const queue = (await api.listQueues()).find((queue) => queue.name === name);
  if (!queue) throw notFound("queue", name);
  return queue;
}

function settings(name: string, change: QueueSettings | undefined, flags: ClientFlags): Promise<void> {
  return withApi(flags, async (api) => {
    const queue = await (change ? api.updateQueue(name, change) : findQueue(api, name));
    if (flags.json) printJson(queueJson(queue));
    else print(`${name}: ${describeLimits(queue) || "no limits"}`);
  });
}

function purge(name: string, flags: ClientFlags & { readonly state: readonly TaskState[] }): Promise<void> {
  return withApi(flags, async (api) => {
    const deleted = await api.purgeQueue(name, flags.state);
    if (flags.json) printJson({ name, deleted });
    else print(`Deleted ${formatCount(deleted, "task")}`);
  });
}

function remove(name: string, flags: ClientFlags & { readonly force?: boolean }): Promise<void> {
  return withApi(flags, async (api) => {
    const { counts } = await findQueue(api, name);
    const unfinished = TASK_STATES.reduce((sum, state) => sum + (isFinal(state) ? 0 : counts[state]), 0);
    if (unfinished > 0 && !flags.force) {
      const holds = formatCount(unfinished, "unfinished task");
      throw new BatonError("failed_precondition", `queue ${quote(name)} holds ${holds}: add --force to delete it`);
    }
    await api.deleteQueue(name);
    if (flags.json) printJson({ name, deleted: true });
    else print(`${name} deleted`);
  });
}

function watch(name: string, flags: ClientFlags): Promise<void> {
  const signal = stopSignal();
  return withApi(flags, async (api) => {
    let listening = false;
    for await (const events of api.watchQueue(name, { signal })) {
      if (!listening) note(`Watching ${name}. Ctrl-C stops.`);
      listening = true;
      for (const event of events) {
        if (flags.json) printJson(queueEventJson(event));
        else print(`${formatTime(event.occurredAt)}  ${event.state.padEnd(9)}  ${event.taskId}  ${event.name}`);
      }
    }
  });
}
