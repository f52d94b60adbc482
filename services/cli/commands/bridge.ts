import type { Command } from "commander";
import type { BeeQueueOptions } from "../../../src/bridges/bee-queue/layout.js";
import type { BridgeOptions, Layout } from "../../../src/bridges/bridge.js";
import type { ListOptions } from "../../../src/bridges/list.js";
import { PRIORITIES } from "../../../src/model/spec.js";
import { addConnectionFlags, DEFAULT_SERVER, usesMemoryStore, namesNoConnection } from "../connection.js";
import { usageError } from "../exit.js";
import { addListeningFlags } from "../flags/listening.js";
import { addServiceFlags, type ServiceFlags, serviceOptions } from "../flags/service.js";
import { taskFields, type TaskFlags } from "../flags/task.js";
import { duration, flag, oneOf, tags, wholeNumber } from "../flags/values.js";

interface BridgeFlags extends ServiceFlags, TaskFlags, BeeQueueOptions, ListOptions {
  readonly from: string;
  readonly name?: string;
  readonly deadList?: BridgeOptions["deadList"];
  readonly poll?: BridgeOptions["poll"];
  readonly recoverAfter?: BridgeOptions["recoverAfter"];
}

const JOBS = "The jobs:";
const TASKS = "The tasks, where a job does not say:";
const NAME = ["--name <name>", "their name; default: that of the queue they come from"] as const;
const AHEAD = [
  "--ahead <duration>",
  "leave a job that is for later where it is until this long before its time; default: take it at once",
  duration,
] as const;

export function defineBridge(program: Command): void {
  const bridge = program.command("bridge").description("take jobs from Sidekiq, Bee-Queue or a Redis list into Baton");

  bridgeCommand(bridge.command("sidekiq <queues...>").description("from Sidekiq or go-workers2"), async (flags) =>
    (await import("../../../src/bridges/sidekiq/layout.js")).sidekiqQueues(flags),
  )
    .option("--prefix <namespace>", "the namespace that their keys are in")
    .addOption(flag(...AHEAD));

  bridgeCommand(
    bridge.command("bee-queue <queues...>").description("from Bee-Queue, with events back"),
    async (flags) => (await import("../../../src/bridges/bee-queue/layout.js")).beeQueues(flags),
  )
    .option("--prefix <prefix>", "Bee-Queue's key prefix; default bq")
    .addOption(flag(...AHEAD))
    .option("--remove-on-success", "remove a job from Bee-Queue when it has succeeded")
    .option("--remove-on-failure", "remove a job from Bee-Queue when it has failed")
    .optionsGroup(TASKS)
    .option(...NAME);

  bridgeCommand(bridge.command("list <lists...>").description("from plain lists, and from grq"), async (flags) =>
    (await import("../../../src/bridges/list.js")).plainLists(flags),
  )
    .addOption(flag("--pop <end>", "left, or right for producers that LPUSH; default left", oneOf(["left", "right"])))
    .optionsGroup(TASKS)
    .option(...NAME)
    .option("--content-type <type>", "their payloads' type; default: JSON if it parses, and otherwise bytes");
}

function bridgeCommand(command: Command, layoutOf: (flags: BridgeFlags) => Promise<Layout>): Command {
  command
    .optionsGroup(JOBS)
    .requiredOption("--from <url>", "the Redis that holds them, such as redis://localhost:6379")
    .option("--dead-list <key>", "where those go that cannot be read; default: a list for each queue")
    .addOption(flag("--poll <duration>", "the pause between looks at an empty queue; default 100ms", duration))
    .addOption(flag("--recover-after <duration>", "how soon a lost bridge's jobs move on; default 5s", duration))
    .optionsGroup(TASKS)
    .option("-q, --queue <name>", "their queue; default: one named as the queue they come from")
    .addOption(flag("--priority <priority>", PRIORITIES.join(", "), oneOf(PRIORITIES)))
    .addOption(flag("--tag <name=value>", "a tag; may be repeated", tags))
    .addOption(flag("--timeout <duration>", "the limit for one attempt", duration))
    .addOption(flag("--max-retries <count>", "further attempts after a failed one", wholeNumber))
    .addOption(flag("--retention <duration>", "how long to keep them after success; at least 1m", duration))
    .addOption(flag("--failure-retention <duration>", "the same after failure", duration));
  addConnectionFlags(command, DEFAULT_SERVER);
  addListeningFlags(command, "off");
  addServiceFlags(command);
  return command.optionsGroup(JOBS).action(async (queues: string[], flags: BridgeFlags) => {
    const { from, deadList, poll, recoverAfter, name } = flags;
    // Jobs leave their queue for good, so they must not end up in memory, or in a default file that no worker reads.
    if (usesMemoryStore(flags))
      throw usageError("a memory: store would lose every job that a bridge takes: give another");
    const options = await serviceOptions(namesNoConnection(flags) ? { ...flags, server: DEFAULT_SERVER } : flags);
    const bridge = { from, queues, deadList, poll, recoverAfter, defaults: { ...taskFields(flags), name } };
    const { runBridge } = await import("../../bridge/bridge.js");
    await runBridge({ ...options, layout: await layoutOf(flags), bridge });
  });
}
