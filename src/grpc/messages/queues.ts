import type { QueueEvent, QueueView, WorkerView } from "../../api/queues.js";
import type * as wire from "../../gen/baton/v1/queue_service.js";
import type { QueueSettings } from "../../model/spec.js";
import { eventStates } from "./enums.js";
import {
  decodeDuration,
  decodeRequiredTime,
  decodeTime,
  encodeCount,
  encodeDuration,
  encodeTime,
  required,
} from "./scalars.js";

export function encodeQueueSettings({ paused, maxRunning, rateLimit, autoPause }: QueueSettings): wire.QueueSettings {
  return {
    paused,
    maxRunning: encodeCount(maxRunning, "maxRunning"),
    rateLimit: rateLimit && {
      count: required(encodeCount(rateLimit.count, "rateLimit.count"), "rateLimit.count"),
      period: encodeDuration(rateLimit.period, "rateLimit.period"),
    },
    autoPause: autoPause && {
      failures: required(encodeCount(autoPause.failures, "autoPause.failures"), "autoPause.failures"),
      rest: encodeDuration(autoPause.rest, "autoPause.rest"),
    },
  };
}

export function decodeQueueSettings({ paused, maxRunning, rateLimit, autoPause }: wire.QueueSettings): QueueSettings {
  return {
    paused,
    maxRunning,
    rateLimit: rateLimit && {
      count: rateLimit.count,
      period: decodeDuration(rateLimit.period, "rateLimit.period") ?? 0,
    },
    autoPause: autoPause && {
      failures: autoPause.failures,
      rest: decodeDuration(autoPause.rest, "autoPause.rest") ?? 0,
    },
  };
}

export function encodeQueue(queue: QueueView): wire.Queue {
  return {
    name: queue.name,
    settings: encodeQueueSettings(queue.settings),
    counts: queue.counts,
    latency: encodeDuration(queue.latency, "latency"),
    restingUntil: encodeTime(queue.restingUntil, "restingUntil"),
  };
}

export function decodeQueue(queue: wire.Queue): QueueView {
  const settings = decodeQueueSettings(required(queue.settings, "settings"));
  return {
    name: queue.name,
    settings: { ...settings, paused: settings.paused ?? false },
    counts: required(queue.counts, "counts"),
    latency: decodeDuration(queue.latency, "latency") ?? 0,
    restingUntil: decodeTime(queue.restingUntil, "restingUntil"),
  };
}

export function encodeWorker(worker: WorkerView): wire.Worker {
  const { id, queues, names, running, seenAt } = worker;
  return { id, queues: [...queues], names: [...names], running, seenAt: encodeTime(seenAt, "seenAt") };
}

export function decodeWorker(worker: wire.Worker): WorkerView {
  return { ...worker, seenAt: decodeRequiredTime(worker.seenAt, "seenAt") };
}

export function encodeQueueEvent(event: QueueEvent): wire.QueueEvent {
  return {
    ...event,
    state: eventStates.encode(event.state, "state"),
    occurredAt: encodeTime(event.occurredAt, "occurredAt"),
  };
}

export function decodeQueueEvent(event: wire.QueueEvent): QueueEvent {
  return {
    ...event,
    state: eventStates.decodeRequired(event.state, "state"),
    occurredAt: decodeRequiredTime(event.occurredAt, "occurredAt"),
  };
}
