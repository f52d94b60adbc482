// Finds what is stored: tasks, chains and workers.
import type { Page } from "../api/calls.js";
import type { WorkerView } from "../api/queues.js";
import type { ChainFilter as ApiChainFilter, TaskFilter as ApiTaskFilter } from "../api/tasks.js";
import { refuseUnknown } from "../model/check/options.js";
import { type ChainHandle, StoredChain } from "./chain-handle.js";
import type { Chain } from "./chain.js";
import type { Session } from "./session.js";
import { type ChainStatus, chainStatus, type TaskStatus, taskStatus } from "./status.js";
import { StoredTask, type TaskHandle } from "./task-handle.js";
import { blueprintOf, type TaskSignature } from "./task.js";

export type TaskFilter = Omit<ApiTaskFilter, "pageToken">;
export type ChainFilter = Omit<ApiChainFilter, "pageToken">;

export interface WorkerStatus extends Omit<WorkerView, "seenAt"> {
  readonly seenAt: Date;
}

export interface Tasks {
  /** A handle for a task that was added elsewhere. Its definition, if given, types and decodes the result. */
  handle<Result = unknown>(id: string, task?: TaskSignature<never, Result>): TaskHandle<Result>;
  /** Most recently changed first, without payloads and results. Pages are fetched as the loop needs them. */
  list(filter?: TaskFilter): AsyncIterable<TaskStatus>;
}

export interface Chains {
  /** A handle for a chain that was added elsewhere. The chain itself, if given, types and decodes the result. */
  handle<Result = unknown>(id: string, chain?: Chain<Result, unknown>): ChainHandle<Result>;
  /** Most recently changed first, without steps. Pages are fetched as the loop needs them. */
  list(filter?: ChainFilter): AsyncIterable<ChainStatus>;
}

export interface Workers {
  /** Those of every process. */
  list(): Promise<WorkerStatus[]>;
}

export function tasksOf(session: Session): Tasks {
  return {
    handle: (id, task) => new StoredTask(session, { id, duplicate: false }, task && blueprintOf(task, "task")),
    async *list(filter = {}) {
      refuseUnknown(filter, ["queue", "state", "name", "tags", "pageSize"]);
      const views = everyItem((pageToken) => session.api.listTasks({ ...filter, pageToken }));
      for await (const view of views) yield taskStatus(view, session.codecs);
    },
  };
}

export function chainsOf(session: Session): Chains {
  return {
    handle: (id, chain) => new StoredChain(session, { id, duplicate: false }, chain?.["~chain"].last),
    async *list(filter = {}) {
      refuseUnknown(filter, ["state", "pageSize"]);
      const views = everyItem((pageToken) => session.api.listChains({ ...filter, pageToken }));
      for await (const view of views) yield chainStatus(view);
    },
  };
}

export function workersOf({ api }: Session): Workers {
  return { list: async () => (await api.listWorkers()).map((view) => ({ ...view, seenAt: new Date(view.seenAt) })) };
}

export async function* everyItem<Item>(fetch: (pageToken?: string) => Promise<Page<Item>>): AsyncGenerator<Item, void> {
  let pageToken: string | undefined;
  do {
    const page = await fetch(pageToken);
    yield* page.items;
    pageToken = page.nextPageToken;
  } while (pageToken !== undefined);
}
