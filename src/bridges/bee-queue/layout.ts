import { LIMITS } from "../../model/limits.js";
import { SECOND, type Millis } from "../../model/time.js";
import type { Layout } from "../bridge.js";
import { SCRIPTS } from "../scripts.js";
import { readBeeJob } from "./job.js";
import { Reporter } from "./reporter.js";

export interface BeeQueueOptions {
  /** Bee-Queue's setting of that name. Default: `bq`. */
  readonly prefix?: string;
  /** How long before its time a delayed job is taken. Default: at once. */
  readonly ahead?: Millis;
  /** These are settings of Bee-Queue's workers, whose place the bridge takes. */
  readonly removeOnSuccess?: boolean;
  readonly removeOnFailure?: boolean;
}

const PROGRESS_INTERVAL: Millis = 250;

export function beeQueues(options: BeeQueueOptions = {}): Layout {
  const { prefix = "bq", ahead = LIMITS.duration, removeOnSuccess = false, removeOnFailure = false } = options;
  const remove = { succeeded: removeOnSuccess, failed: removeOnFailure };
  return (bridge, queues) => {
    for (const queue of queues) {
      const source = `${prefix}:${queue}`;
      const stem = `${source}:`;
      const followed = `baton-bridge:followed:${source}`;
      const defaults = bridge.defaultsFor(queue);
      const inbox = bridge.inboxOf(source);
      const keys = [`${stem}waiting`, `${stem}delayed`, `${stem}jobs`, followed];
      const take = { script: SCRIPTS.takeBeeJobs, keys, args: [ahead] };
      bridge.drain({ inbox, read: (job) => readBeeJob(job, defaults) }, take);

      const reporter = new Reporter(bridge, { stem, followed, held: inbox.held, queue: defaults.queue, remove });
      bridge.repeat({ duty: `report outcomes to ${source}`, round: () => reporter.listen(), rest: SECOND });
      bridge.repeat({ duty: `check the jobs of ${source}`, round: () => reporter.sweep(), rest: SECOND });
      const round = (): Promise<boolean> => reporter.followProgress();
      bridge.repeat({ duty: `report progress to ${source}`, round, rest: PROGRESS_INTERVAL });
    }
  };
}
