// From a job in an inbox to a task in Baton.
import type { TaskApi, TaskView } from "../api/tasks.js";
import { hasCode } from "../model/errors.js";
import { retentionOf, type Retention } from "../model/options.js";
import type { TaskSpec } from "../model/spec.js";
import type { Millis } from "../model/time.js";
import type { Fate, HeldJob } from "./inbox.js";

/** Throws `invalid_argument`, with the reason, for a job that cannot be read. */
export type ReadJob = (job: HeldJob) => TaskSpec;

/** Leaves time for an add that is on its way when the retention ends. */
const SAFE_SHARE_OF_RETENTION = 0.9;

const IN_DOUBT =
  "a bridge took this job so long ago that its task may have run and expired since: queue it again if it has not run";

/** Never rejects. Jobs that are delivered in one turn share a round trip, and keep their order. */
export async function deliver(api: TaskApi, job: HeldJob, read: ReadJob): Promise<Fate> {
  try {
    const spec = read(job);
    if (job.age < shortestRetention(spec) * SAFE_SHARE_OF_RETENTION) await api.addTask({ ...spec, id: job.receipt });
    else if (!(await findTask(api, job.receipt))) return { kind: "dead", reason: IN_DOUBT };
    return { kind: "added" };
  } catch (error) {
    return hasCode(error, "invalid_argument") ? { kind: "dead", reason: error.message } : { kind: "again", error };
  }
}

/** For at least this long after it is first added, a task's id stops it from being added again. */
export function shortestRetention(spec: Retention): Millis {
  return Math.min(retentionOf(spec, "succeeded"), retentionOf(spec, "failed"));
}

export function findTask(api: TaskApi, id: string): Promise<TaskView | undefined> {
  return api.getTask(id).catch((error: unknown) => {
    if (hasCode(error, "not_found")) return undefined;
    throw error;
  });
}
