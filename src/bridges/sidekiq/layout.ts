import { LIMITS } from "../../model/limits.js";
import { SECOND, type Millis } from "../../model/time.js";
import type { Lane, Layout } from "../bridge.js";
import { SCRIPTS } from "../scripts.js";
import { readSidekiqJob } from "./job.js";
import { sidekiqKeys } from "./keys.js";
import { SortedSet } from "./sorted-set.js";

export interface SidekiqOptions {
  /** The namespace of redis-namespace, or of go-workers2. */
  readonly prefix?: string;
  /** How long before its time a scheduled job is taken. Default: at once. */
  readonly ahead?: Millis;
}

export function sidekiqQueues({ prefix, ahead = LIMITS.duration }: SidekiqOptions = {}): Layout {
  const keys = sidekiqKeys(prefix);
  return (bridge, queues) => {
    const lanes = new Map<string, Lane>();
    for (const queue of queues) {
      const defaults = bridge.defaultsFor(queue);
      const inbox = bridge.inboxOf(keys.list(queue));
      const lane: Lane = { inbox, read: (job) => readSidekiqJob(job, defaults, Date.now()) };
      lanes.set(queue, lane);
      bridge.drain(lane, { script: SCRIPTS.takeItems, keys: [inbox.source], args: ["RPOP"] });
    }

    const laneOf = (job: Buffer): Lane | undefined => {
      const queue = queueOf(job);
      // Nobody can run what is not JSON, and the first lane takes it to its dead list.
      if (queue === undefined) return [...lanes.values()][0];
      // go-workers2 puts the namespace before the queue of a job that has failed.
      return (
        lanes.get(queue) ?? (queue.startsWith(keys.prefix) ? lanes.get(queue.slice(keys.prefix.length)) : undefined)
      );
    };
    for (const key of keys.sortedSets) {
      const set = new SortedSet(bridge, { key, ahead, laneOf });
      bridge.repeat({ duty: `take jobs from ${key}`, round: () => set.sweep(), rest: SECOND / 2 });
    }
  };
}

/** More lenient than the reading of a job, so that no job of another queue is taken for unreadable. */
function queueOf(job: Buffer): string | undefined {
  try {
    const fields: unknown = JSON.parse(job.toString());
    if (!(fields instanceof Object) || Array.isArray(fields)) return undefined;
    return "queue" in fields && typeof fields.queue === "string" ? fields.queue : "default";
  } catch {
    return undefined;
  }
}
