// Commands that only look: status, list, workers and health.
import type { Command } from "commander";
import type { WorkerView } from "../../../src/api/queues.js";
import type { TaskApi } from "../../../src/api/tasks.js";
import { taskJson, workerJson } from "../../../src/json/write.js";
import { hasCode, notFound } from "../../../src/model/errors.js";
import { type ClientFlags, clientCommand, withApi } from "../connection.js";
import { EXIT } from "../exit.js";
import { addFilterFlags, type FilterFlags, filterOf } from "../flags/filter.js";
import { addWaitFlags, followChain, followTask, printStatus, type Run, type WaitFlags } from "../outcome.js";
import { formatTime, shorten } from "../output/format.js";
import { addPageFlags, collect, type Listing, type PageFlags, printList } from "../output/listing.js";
import { TASK_COLUMNS } from "../output/tasks.js";
import { print, printJson } from "../output/terminal.js";

const WORKERS: Listing<WorkerView> = {
  noun: "worker",
  toJson: workerJson,
  columns: {
    id: (worker) => worker.id,
    running: (worker) => worker.running,
    seen: (worker) => formatTime(worker.seenAt),
    queues: (worker) => shorten(worker.queues.join(", "), 60),
    handlers: (worker) => shorten(worker.names.join(", "), 60) || "(any)",
  },
};

export function defineInspection(program: Command): void {
  addWaitFlags(clientCommand(program, "status <id>", "show a task or a chain")).action(status);
  addPageFlags(addFilterFlags(clientCommand(program, "list", "list tasks, the latest change first"))).action(list);
  clientCommand(program, "workers", "list the live workers").action(workers);
  clientCommand(program, "health", "check that the broker and the store answer").action(health);
}

function status(id: string, flags: ClientFlags & WaitFlags): Promise<void> {
  return withApi(flags, async (api) => printStatus(await followEither(api, id, flags), flags));
}

/** A run's id does not say whether it is a task's or a chain's. */
export async function followEither(api: TaskApi, id: string, flags: WaitFlags): Promise<Run> {
  for (const follow of [followTask, followChain]) {
    try {
      return await follow(api, id, flags);
    } catch (error) {
      if (!hasCode(error, "not_found")) throw error;
    }
  }
  throw notFound("task or chain", id);
}

function list(flags: ClientFlags & FilterFlags & PageFlags): Promise<void> {
  return withApi(flags, async (api) => {
    const page = await collect((request) => api.listTasks({ ...filterOf(flags), ...request }), flags);
    await printList(page, { noun: "task", columns: TASK_COLUMNS, toJson: taskJson }, flags);
  });
}

function workers(flags: ClientFlags): Promise<void> {
  return withApi(flags, async (api) => printList({ items: await api.listWorkers() }, WORKERS, flags));
}

function health(flags: ClientFlags): Promise<void> {
  return withApi(flags, async (api) => {
    const checks = await api.checkHealth();
    const healthy = checks.every(({ problem }) => problem === undefined);
    if (flags.json) printJson({ healthy, checks });
    else print(checks.map(({ name, problem }) => `${name}: ${problem ?? "ok"}`));
    if (!healthy) process.exitCode = EXIT.outage;
  });
}
