// Changes to every task that matches a filter, made of the calls that change one.
import { type BatonError, hasCode } from "../model/errors.js";
import type { TaskApi, TaskFilter, TaskView } from "./tasks.js";

const CHANGES_AT_ONCE = 100;

/** Each answers with the task as it is now, unless it is gone. */
const CHANGES = {
  retry: (api, id) => api.retryTask(id),
  cancel: (api, id) => api.cancelTask(id),
  delete: (api, id) => api.deleteTask(id).then(() => undefined),
} satisfies Record<string, (api: TaskApi, id: string) => Promise<TaskView | undefined>>;

export type Change = keyof typeof CHANGES;

export type Changed =
  { readonly id: string; readonly task: TaskView | undefined } | { readonly id: string; readonly refusal: Error };

/** One task that cannot be changed does not stop the others. An outage does, after what has been done is told. */
export async function* changeEach(api: TaskApi, change: Change, ids: readonly string[]): AsyncGenerator<Changed> {
  for (let start = 0; start < ids.length; start += CHANGES_AT_ONCE) {
    const results = await Promise.allSettled(
      ids.slice(start, start + CHANGES_AT_ONCE).map(async (id): Promise<Changed> => {
        try {
          return { id, task: await CHANGES[change](api, id) };
        } catch (error) {
          if (concernsOneTask(error)) return { id, refusal: error };
          throw error;
        }
      }),
    );
    for (const result of results) if (result.status === "fulfilled") yield result.value;
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }
}

/** Goes from the newest to the oldest, so it never meets a task that has since entered the state, or come back to it. */
export async function* changeMatching(api: TaskApi, change: Change, filter: TaskFilter): AsyncGenerator<Changed> {
  let pageToken: string | undefined;
  do {
    const page = await api.listTasks({ ...filter, pageSize: CHANGES_AT_ONCE, pageToken });
    const ids = page.items.map(({ id }) => id);
    yield* changeEach(api, change, ids);
    pageToken = page.nextPageToken;
  } while (pageToken !== undefined);
}

function concernsOneTask(error: unknown): error is BatonError {
  if (hasCode(error, "permission_denied")) return error.field === "id";
  return hasCode(error, "not_found") || hasCode(error, "failed_precondition");
}
