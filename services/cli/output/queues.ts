// Queues as people read them.
import type { QueueView } from "../../../src/api/queues.js";
import { queueJson } from "../../../src/json/write.js";
import { formatDuration } from "../../../src/model/duration.js";
import { TASK_STATES } from "../../../src/model/state.js";
import { formatAge, formatCount, formatTime } from "./format.js";
import type { Listing } from "./listing.js";
import type { Columns } from "./table.js";

export const COUNT_COLUMNS: Columns<QueueView> = {
  queue: (queue) => queue.name,
  ...Object.fromEntries(TASK_STATES.map((state) => [state, (queue: QueueView) => queue.counts[state]])),
  latency: (queue) => formatAge(queue.latency),
};

export const QUEUES: Listing<QueueView> = {
  noun: "queue",
  toJson: queueJson,
  columns: { ...COUNT_COLUMNS, limits: describeLimits },
};

export function describeLimits({ settings, restingUntil }: QueueView): string {
  const { paused, maxRunning, rateLimit, autoPause } = settings;
  return [
    paused && "paused",
    restingUntil && (restingUntil > Date.now() ? `resting until ${formatTime(restingUntil)}` : "probing"),
    maxRunning && `at most ${maxRunning} running`,
    rateLimit && `${rateLimit.count} per ${formatDuration(rateLimit.period)}`,
    autoPause && `rests ${formatDuration(autoPause.rest)} after ${formatCount(autoPause.failures, "failure")}`,
  ]
    .filter(Boolean)
    .join(", ");
}
