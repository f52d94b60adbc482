// Every kind of record but the task.
import { chainDueAt, stateOf, type Chain } from "../../model/chain/chain.js";
import { followUpAt } from "../../model/follow-up.js";
import { isEmpty, type Line, type LinePage } from "../../model/line.js";
import type { Queue } from "../../model/queue.js";
import { scheduleDueAt, type Schedule } from "../../model/schedule.js";
import type { ChainState } from "../../model/state.js";
import type { Instant } from "../../model/time.js";
import type { UniqueKey } from "../../model/unique.js";
import type { WorkerRecord } from "../../model/worker.js";
import type { Indexing } from "../../ports/store.js";
import { plainKind, type Kind } from "./kind.js";

export const SCHEDULE_LIST = "schedules";
export const QUEUE_LIST = "queues";
export const WORKER_LIST = "workers";

export function chainList(state: ChainState): string {
  return `chains/${state}`;
}

export const CHAINS: Kind<Chain> = plainKind({
  prefix: "c",
  slots: ["payload", "result", "fallback"],
  index: (chain) => ({
    list: chain.status.state === "forming" ? undefined : chainList(stateOf(chain)),
    rank: chain.status.since,
    dueAt: chainDueAt(chain),
  }),
});

export const SCHEDULES: Kind<Schedule> = plainKind({
  prefix: "s",
  slots: ["payload"],
  index: (schedule) => byName(SCHEDULE_LIST, scheduleDueAt(schedule)),
});

export const QUEUES: Kind<Queue> = plainKind({ prefix: "q", index: () => byName(QUEUE_LIST, undefined) });

export const WORKERS: Kind<WorkerRecord> = plainKind({
  prefix: "w",
  index: (worker) => byName(WORKER_LIST, worker.expiresAt),
});

export const LINES: Kind<Line> = plainKind({
  prefix: "l",
  index: (line) => byName(undefined, followUpAt(line.owedSince) ?? line.checkAt),
  isSpent: isEmpty,
});

export const LINE_PAGES: Kind<LinePage> = plainKind({ prefix: "p", index: (page) => byName(undefined, page.checkAt) });

export const UNIQUE_KEYS: Kind<UniqueKey> = plainKind({ prefix: "u", index: (key) => byName(undefined, key.checkAt) });

function byName(list: string | undefined, dueAt: Instant | undefined): Indexing {
  return { list, rank: 0, dueAt };
}
