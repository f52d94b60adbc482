// Finds what is stored: tasks, chains and workers.
import type { Page } from "../api/calls.js";
import { refuseUnknown } from "../model/check/options.js";
import type { Tags } from "../model/spec.js";
import type { ChainState, TaskState } from "../model/state.js";
import { type ChainHandle, StoredChain } from "./chain-handle.js";
import type { Chain } from "./chain.js";
import type { Session } from "./session.js";
import { type ChainStatus, chainStatus, type TaskStatus, taskStatus } from "./status.js";
import { StoredTask, type TaskHandle } from "./task-handle.js";
import { blueprintOf, type TaskSignature } from "./task.js";

export interface TaskFilter {
  readonly queue?: string;
  readonly state?: TaskState;
  readonly name?: string;
  /** A task must have all of them. */
  readonly tags?: Tags;
  /** How many are fetched at a time. Default 50. */
  readonly pageSize?: number;
}

export interface ChainFilter extends Pick<TaskFilter, "pageSize"> {
  readonly state?: ChainState;
}

export interface WorkerStatus {
  readonly id: string;
  readonly queues: readonly string[];
  /** The names of the tasks that it has handlers for. None means any name. */
  readonly names: readonly string[];
  readonly running: number;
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
