import { refuseUnknown } from "../model/check/options.js";
import { type Duration, parseDuration } from "../model/duration.js";
import { invalid } from "../model/errors.js";
import type { Backoff, BackoffStrategy, ConcurrencyKey, Priority, Tags, TaskSpec, Uniqueness } from "../model/spec.js";
import type { Millis } from "../model/time.js";
import { isList, type Time, toInstant } from "./arguments.js";
import type { FailedOutcome } from "../model/outcome.js";
import type { Follower } from "./task.js";

export interface BackoffOptions {
  /** Default: `exponential`. */
  readonly strategy?: BackoffStrategy;
  /** The wait before the first retry. Default 1 s. */
  readonly delay?: Duration;
  /** Default 1 h. */
  readonly maxDelay?: Duration;
  /** The growth of the exponential strategy. Default 2. */
  readonly multiplier?: number;
  /** A random wait of up to this much is added. Default: `delay`. */
  readonly jitter?: Duration;
}

export interface UniqueOptions {
  /** Default: a hash of the name and the encoded payload. */
  readonly key?: string;
  /** Holds the key for this long from the first add. Default: until the task finishes. */
  readonly window?: Duration;
  /** The new task takes the place of a holder that has not started. With `delay`, that is debouncing. */
  readonly replace?: boolean;
}

/** The options that a definition can hold for all of its tasks. */
export interface TaskDefaults {
  /** Default: `default`. */
  readonly queue?: string;
  /** The order within the queue. Default: `normal`. */
  readonly priority?: Priority;
  /** The wait before the first attempt. In a chain it counts from the end of the step before. */
  readonly delay?: Duration;
  /** Further attempts after a failed one. Default 3. */
  readonly maxRetries?: number;
  readonly backoff?: BackoffOptions;
  /** The limit for one attempt. Default 30 minutes. */
  readonly timeout?: Duration;
  /** How long the task is kept after it has succeeded. Default 1 day. */
  readonly retention?: Duration;
  /** How long the task is kept after it has failed or been cancelled. Default 14 days. */
  readonly failureRetention?: Duration;
  /** Labels to find the task by. They are merged with those of the definition. */
  readonly tags?: Tags;
  /** Collapses tasks of one queue that stand for the same work. */
  readonly unique?: boolean | UniqueOptions;
  /** At most `limit` tasks with this key run at once. With the default of 1 they run in the order added. */
  readonly concurrency?: ConcurrencyKey;
  /** The fallback: runs once if the task fails for good. With no payload of its own, it gets the failure in a list. */
  readonly onFailure?: Follower<FailedOutcome[]>;
  /** Labels the payload. Default: the codec's content type. */
  readonly contentType?: string;
}

export interface TaskOptions extends TaskDefaults {
  /** Makes adding safe to repeat: while a task with this id is stored, adding it again changes nothing. */
  readonly id?: string;
  /** The time of the first attempt, in place of `delay`. */
  readonly runAt?: Time;
  /** The task fails as expired if it has not succeeded by then. */
  readonly deadline?: Time;
  /** Handles or ids of tasks that must succeed first. Their outcomes are this task's `context.inputs()`. */
  readonly dependsOn?: readonly (string | { readonly id: string })[];
}

export const DEFAULT_KEYS: readonly (keyof TaskDefaults)[] = [
  "queue",
  "priority",
  "delay",
  "maxRetries",
  "backoff",
  "timeout",
  "retention",
  "failureRetention",
  "tags",
  "unique",
  "concurrency",
  "onFailure",
  "contentType",
];
export const OPTION_KEYS: readonly (keyof TaskOptions)[] = [...DEFAULT_KEYS, "id", "runAt", "deadline", "dependsOn"];

/** Options in the engine's units. The fallback is still to be encoded, which takes a connection's codec. */
export interface Settings extends Omit<TaskSpec, "name" | "payload" | "onFailure"> {
  readonly onFailure?: Follower<FailedOutcome[]>;
}

/** Lays `options` over `base`. Only units are converted here: the engine judges the values. */
export function applyOptions(base: Settings, options: TaskOptions): Settings {
  const { runAt, deadline, backoff, tags, unique, concurrency, dependsOn } = options;
  if (concurrency !== undefined) refuseUnknown(concurrency, ["key", "limit"], "concurrency.");
  if (tags !== undefined && (typeof tags !== "object" || isList(tags))) {
    throw invalid("tags", 'must be an object of names and values, such as { tenant: "acme" }');
  }
  return {
    id: options.id ?? base.id,
    queue: options.queue ?? base.queue,
    priority: options.priority ?? base.priority,
    contentType: options.contentType ?? base.contentType,
    runAt: runAt === undefined ? (options.delay === undefined ? base.runAt : undefined) : toInstant(runAt, "runAt"),
    delay: optionalDuration(options.delay, "delay") ?? (runAt === undefined ? base.delay : undefined),
    deadline: deadline === undefined ? base.deadline : toInstant(deadline, "deadline"),
    maxRetries: options.maxRetries ?? base.maxRetries,
    backoff: backoff === undefined ? base.backoff : toBackoff(backoff),
    timeout: optionalDuration(options.timeout, "timeout") ?? base.timeout,
    retention: optionalDuration(options.retention, "retention") ?? base.retention,
    failureRetention: optionalDuration(options.failureRetention, "failureRetention") ?? base.failureRetention,
    tags: tags === undefined ? base.tags : { ...base.tags, ...tags },
    unique: unique === undefined ? base.unique : toUniqueness(unique),
    concurrency: concurrency ?? base.concurrency,
    dependsOn: dependsOn === undefined ? base.dependsOn : toIds(dependsOn),
    onFailure: options.onFailure ?? base.onFailure,
  };
}

export function optionalDuration(duration: Duration | undefined, field: string): Millis | undefined {
  return duration === undefined ? undefined : parseDuration(duration, field);
}

function toBackoff(backoff: BackoffOptions): Backoff {
  refuseUnknown(backoff, ["strategy", "delay", "maxDelay", "multiplier", "jitter"], "backoff.");
  return {
    strategy: backoff.strategy,
    delay: optionalDuration(backoff.delay, "backoff.delay"),
    maxDelay: optionalDuration(backoff.maxDelay, "backoff.maxDelay"),
    multiplier: backoff.multiplier,
    jitter: optionalDuration(backoff.jitter, "backoff.jitter"),
  };
}

function toUniqueness(unique: boolean | UniqueOptions): Uniqueness | undefined {
  if (typeof unique === "boolean") return unique ? {} : undefined;
  refuseUnknown(unique, ["key", "window", "replace"], "unique.");
  return { key: unique.key, window: optionalDuration(unique.window, "unique.window"), replace: unique.replace };
}

function toIds(dependencies: NonNullable<TaskOptions["dependsOn"]>): string[] {
  if (!isList(dependencies)) throw invalid("dependsOn", "must be a list of task handles or ids");
  return dependencies.map((dependency, index) => {
    const id: unknown = dependency instanceof Object ? dependency.id : dependency;
    if (typeof id === "string") return id;
    throw invalid(`dependsOn[${index}]`, "must be a task handle or an id: was the add that made it awaited?");
  });
}
