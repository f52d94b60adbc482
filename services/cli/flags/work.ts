// How a worker takes its tasks.
import type { Command } from "commander";
import { quote } from "../../../src/model/errors.js";
import type { Millis } from "../../../src/model/time.js";
import type { WorkerOptions, WorkerQueue } from "../../../src/worker/options.js";
import { usageError } from "../exit.js";
import { overlay } from "./task.js";
import { duration, flag, oneOf, wholeNumber } from "./values.js";

export const WORK_GROUP = "The worker:";

/** Queues in order, each with its number if it has one. */
type QueueNumbers = ReadonlyMap<string, number | undefined>;

export interface WorkFlags {
  readonly queues?: QueueNumbers;
  readonly queueConcurrency?: QueueNumbers;
  readonly order?: WorkerOptions["order"];
  readonly concurrency?: WorkerOptions["concurrency"];
  readonly threads?: number;
  readonly grace?: Millis;
  readonly workerId?: string;
}

export function addWorkFlags(command: Command): void {
  command
    .optionsGroup(WORK_GROUP)
    .addOption(flag("--queues <list>", "such as a,b or, with weights, a=6,b=1; default the handlers'", queueNumbers))
    .addOption(flag("--order <order>", "weighted, or strict: earlier queues first", oneOf(["weighted", "strict"])))
    .addOption(flag("-c, --concurrency <count>", "the most tasks at once, or auto; default 10", concurrency))
    .addOption(flag("--queue-concurrency <list>", "the most tasks of a queue at once, such as a=2", queueNumbers))
    .addOption(flag("--threads <count>", "the size of the pool for thread handlers", wholeNumber))
    .addOption(flag("--grace <duration>", "how long tasks may finish after SIGTERM; default 30s", duration))
    .option("--worker-id <id>", "its name in listings");
}

/** Holds only what was given, so that it can be laid over a handlers file's own options. */
export function workerOptions(flags: WorkFlags): WorkerOptions {
  const { workerId: id, order, concurrency, threads, grace } = flags;
  return overlay<WorkerOptions>({}, { id, queues: queuesOf(flags), order, concurrency, threads, grace });
}

function queuesOf({ queues, queueConcurrency }: WorkFlags): WorkerQueue[] | undefined {
  for (const [name, limit] of queueConcurrency ?? []) {
    if (limit === undefined) throw usageError(`--queue-concurrency has no number for ${quote(name)}: write NAME=COUNT`);
    if (!queues?.has(name)) throw usageError(`--queue-concurrency names ${quote(name)}, which is not in --queues`);
  }
  return queues && [...queues].map(([name, weight]) => ({ name, weight, concurrency: queueConcurrency?.get(name) }));
}

function concurrency(text: string, name: string): WorkerOptions["concurrency"] {
  return text === "auto" ? text : wholeNumber(text, name);
}

/** The number follows "=", since a colon is common in the names of queues. */
function queueNumbers(text: string, name: string, previous: QueueNumbers | undefined): QueueNumbers {
  const queues = new Map(previous);
  for (const item of text.split(",")) {
    const [, queue = item, number] = /^(.*)=(.*)$/.exec(item) ?? [];
    if (queues.has(queue.trim())) throw usageError(`${name} names ${quote(queue.trim())} twice`);
    queues.set(queue.trim(), number === undefined ? undefined : wholeNumber(number, `${name} ${queue.trim()}`));
  }
  return queues;
}
