// The calls that the dashboard makes, under the names that the rest of Baton gives them.
import type { HealthCheck } from "../../../src/api/api.js";
import type { Page } from "../../../src/api/calls.js";
import type { Added } from "../../../src/api/tasks.js";
import { invalid } from "../../../src/model/errors.js";
import type { Tags } from "../../../src/model/spec.js";
import { type Call, events, request } from "./request.js";
import type { Caller, Chain, Queue, Schedule, Tally, Task, Worker } from "./shapes.js";

export interface TaskFilter {
  readonly state?: string;
  readonly queue?: string;
  readonly name?: string;
  readonly tags?: Tags;
}

interface Paging {
  readonly pageToken?: string;
  readonly pageSize?: string;
}

export type TaskChange = "retry" | "cancel" | "delete";

/** A browser would resolve the names `.` and `..` in a path, so those, and the dash that stands in, go in the query. */
function resource(collection: string, parameter: "id" | "name") {
  return <Answer>(id: string, { action, ...call }: Call & { action?: string }): Promise<Answer> => {
    const aside = [".", "..", "-"].includes(id);
    const path = [collection, aside ? "-" : encodeURIComponent(id), action ?? []].flat().join("/");
    const query = { ...call.query, [parameter]: aside ? id : undefined };
    return request(path, { ...(action && { method: "POST" }), ...call, query });
  };
}

const task = resource("tasks", "id");
const chain = resource("chains", "id");
const schedule = resource("schedules", "name");
const queue = resource("queues", "name");

async function items<Item>(path: string, signal: AbortSignal): Promise<readonly Item[]> {
  return (await request<Page<Item>>(path, { signal })).items;
}

export const api = {
  getCaller: (signal: AbortSignal): Promise<Caller> => request("me", { signal }),
  checkHealth: (signal: AbortSignal): Promise<readonly HealthCheck[]> => items("health", signal),
  watchThroughput: (signal: AbortSignal): AsyncIterable<Tally> => events("throughput", "throughput", signal),

  addTask: (body: object): Promise<Added> => request("tasks", { method: "POST", body }),
  getTask: (id: string, signal: AbortSignal): Promise<Task> => task(id, { signal }),
  /** Without the payload and the result. */
  getTaskStatus: (id: string, signal: AbortSignal): Promise<Task> => task(id, { query: { bodies: "false" }, signal }),
  async listTasks({ tags = {}, ...filter }: TaskFilter & Paging, signal: AbortSignal): Promise<Page<Task>> {
    if (Object.keys(tags).some((name) => name.includes("="))) {
      throw invalid("tags", 'has a name with "=" in it, which a list cannot be filtered by');
    }
    const tag = Object.entries(tags).map((pair) => pair.join("="));
    return request("tasks", { query: { ...filter, tag }, signal });
  },
  changeTask: (id: string, change: TaskChange): Promise<unknown> =>
    task(id, change === "delete" ? { method: "DELETE" } : { action: change }),
  changeTasks: (body: TaskFilter, change: TaskChange): Promise<{ changed: number; skipped: number }> =>
    request(`tasks/${change}`, { method: "POST", body }),

  getChain: (id: string, signal: AbortSignal): Promise<Chain> => chain(id, { signal }),
  listChains: (filter: Paging & { state?: string }, signal: AbortSignal): Promise<Page<Chain>> =>
    request("chains", { query: { ...filter }, signal }),
  changeChain: (id: string, action: "retry" | "cancel"): Promise<Chain> => chain(id, { action }),

  getSchedule: (name: string, signal: AbortSignal): Promise<Schedule> => schedule(name, { signal }),
  listSchedules: (paging: Paging, signal: AbortSignal): Promise<Page<Schedule>> =>
    request("schedules", { query: { ...paging }, signal }),
  changeSchedule: (name: string, action: "pause" | "resume"): Promise<Schedule> => schedule(name, { action }),
  triggerSchedule: (name: string): Promise<{ id: string }> => schedule(name, { action: "trigger" }),
  deleteSchedule: (name: string): Promise<unknown> => schedule(name, { method: "DELETE" }),
  previewSchedule: (
    query: Record<"cron" | "timeZone" | "after" | "count", string>,
    signal: AbortSignal,
  ): Promise<{ times: string[] }> => request("preview", { query, signal }),

  listQueues: (signal: AbortSignal): Promise<readonly Queue[]> => items("queues", signal),
  updateQueue: (name: string, body: object): Promise<Queue> => queue(name, { method: "PATCH", body }),
  deleteQueue: (name: string): Promise<unknown> => queue(name, { method: "DELETE" }),
  listWorkers: (signal: AbortSignal): Promise<readonly Worker[]> => items("workers", signal),
  /** Without how many tasks each runs. */
  listWorkersBriefly: (signal: AbortSignal): Promise<readonly Worker[]> => items("workers?skipRunning=true", signal),
};
