import { ORPHAN_CHECK } from "../follow-up.js";
import { digest } from "../ids.js";
import type { TaskOptions } from "../options.js";
import { packTarget } from "../packing.js";
import { DEFAULT_QUEUE, JSON_CONTENT_TYPE, type TaskSpec } from "../spec.js";
import type { Instant } from "../time.js";
import { NONE, tie, type Task, type Ties } from "./task.js";

export interface Birth {
  readonly id: string;
  readonly origin: string;
  readonly now: Instant;
  readonly ties?: Ties;
}

/** A new task, before its first gate. Its spec has been checked. */
export function draft(spec: TaskSpec, { id, origin, now, ties = NONE }: Birth): Task {
  const queue = spec.queue ?? DEFAULT_QUEUE;
  const task: Task = {
    id,
    origin,
    name: spec.name,
    queue,
    createdAt: now,
    status: { state: "waiting", since: now, gate: "parent" },
    attempts: 0,
    run: undefined,
    options: optionsOf(spec),
    history: NONE,
    ties,
    payload: spec.payload,
    result: undefined,
    checkpoint: undefined,
    fallback: spec.onFailure && packTarget({ task: spec.onFailure }),
  };
  if (!spec.unique) return task;
  const { key } = spec.unique;
  return tie(task, { uniqueId: key === undefined ? digest(queue, spec.name, spec.payload ?? "") : digest(queue, key) });
}

/** A new task that does nothing until its chain or launcher adopts it, and is removed if none does. */
export function inertDraft(spec: TaskSpec, birth: Birth): Task {
  return tie(draft(spec, birth), { checkAt: Math.min(birth.now + ORPHAN_CHECK, spec.deadline ?? Infinity) });
}

function optionsOf(spec: TaskSpec): TaskOptions {
  const options = {
    contentType: spec.contentType === JSON_CONTENT_TYPE ? undefined : spec.contentType,
    runAt: whole(spec.runAt),
    delay: whole(spec.delay),
    maxRetries: spec.maxRetries,
    backoff: spec.backoff,
    timeout: whole(spec.timeout),
    retention: whole(spec.retention),
    failureRetention: whole(spec.failureRetention),
    tags: spec.tags && Object.keys(spec.tags).length > 0 ? spec.tags : undefined,
    priority: spec.priority,
    deadline: whole(spec.deadline),
    unique: spec.unique,
    concurrency: spec.concurrency,
  } satisfies Record<keyof TaskOptions, unknown>;
  let name: keyof TaskOptions;
  for (name in options) if (options[name] !== undefined) return options;
  return NONE;
}

export function whole(time: number | undefined): number | undefined {
  return time === undefined ? undefined : Math.ceil(time);
}
