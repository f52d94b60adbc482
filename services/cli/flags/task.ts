// A flag for each field of a task's spec.
import type { Command } from "commander";
import { isJsonType } from "../../../src/json/body.js";
import { readTask } from "../../../src/json/read.js";
import { parseJson } from "../../../src/json/value.js";
import {
  BACKOFF_STRATEGIES,
  type BackoffStrategy,
  PRIORITIES,
  type Priority,
  type Tags,
  type TaskSpec,
} from "../../../src/model/spec.js";
import type { Instant, Millis } from "../../../src/model/time.js";
import { usageError } from "../exit.js";
import { readBytes, readText } from "../input/file.js";
import { LOCAL_TIME } from "../input/local-time.js";
import { decimal, duration, flag, instant, oneOf, repeated, tags, wholeNumber } from "./values.js";

/** What a task and a chain have in common. */
export interface RunFlags {
  readonly id?: string;
  readonly retention?: Millis;
  readonly failureRetention?: Millis;
  readonly onFailure?: TaskSpec;
}

export interface TaskFlags extends RunFlags {
  readonly payloadFile?: string;
  readonly contentType?: string;
  readonly queue?: string;
  readonly priority?: Priority;
  readonly tag?: Tags;
  readonly delay?: Millis;
  readonly runAt?: Instant;
  readonly deadline?: Instant;
  readonly timeout?: Millis;
  readonly maxRetries?: number;
  readonly backoff?: BackoffStrategy;
  readonly backoffDelay?: Millis;
  readonly backoffMaxDelay?: Millis;
  readonly backoffMultiplier?: number;
  readonly backoffJitter?: Millis;
  readonly unique?: boolean;
  readonly uniqueKey?: string;
  readonly uniqueWindow?: Millis;
  readonly uniqueReplace?: boolean;
  readonly concurrencyKey?: string;
  readonly concurrencyLimit?: number;
  readonly dependsOn?: readonly string[];
}

export function addRunFlags(command: Command): void {
  command
    .option("--id <id>", "its id, which makes adding safe to repeat")
    .addOption(flag("--retention <duration>", "how long to keep it after success", duration))
    .addOption(flag("--failure-retention <duration>", "how long to keep it after failure", duration))
    .addOption(flag("--on-failure <task>", "its fallback: NAME, NAME=JSON or a task in JSON", shortTask));
}

export function addTaskFlags(command: Command): void {
  command
    .optionsGroup("The task:")
    .option("--payload-file <file>", "read the payload from a file, or - for standard input")
    .option("--content-type <type>", "the payload's type, if it is not JSON")
    .option("-q, --queue <name>", "its queue")
    .addOption(flag("--priority <priority>", PRIORITIES.join(", "), oneOf(PRIORITIES)))
    .addOption(flag("--tag <name=value>", "a tag; may be repeated", tags))
    .addOption(flag("--delay <duration>", "start after this long, such as 90s, 1h30m or '2 days'", duration))
    .addOption(flag("--run-at <date>", "start then, such as '2030-01-31 09:00'", instant))
    .addOption(flag("--deadline <date>", "fail if it has not succeeded by then", instant))
    .addOption(flag("--timeout <duration>", "the limit for one attempt", duration))
    .addOption(flag("--max-retries <count>", "further attempts after a failed one", wholeNumber))
    .addOption(flag("--backoff <strategy>", BACKOFF_STRATEGIES.join(", "), oneOf(BACKOFF_STRATEGIES)))
    .addOption(flag("--backoff-delay <duration>", "the wait before the first retry", duration))
    .addOption(flag("--backoff-max-delay <duration>", "the longest wait", duration))
    .addOption(flag("--backoff-multiplier <factor>", "how fast an exponential wait grows", decimal))
    .addOption(flag("--backoff-jitter <duration>", "the most that is added to a wait at random", duration))
    .option("--unique", "collapse tasks with the same name and payload")
    .option("--unique-key <key>", "collapse tasks with this key")
    .addOption(flag("--unique-window <duration>", "hold the key this long, not until the task finishes", duration))
    .option("--unique-replace", "keep the newest task, not the first")
    .option("--concurrency-key <key>", "limit how many tasks with this key run at once")
    .addOption(flag("--concurrency-limit <count>", "that limit; default 1", wholeNumber))
    .addOption(flag("--depends-on <id>", "a task that must succeed first; may be repeated", repeated));
  addRunFlags(command);
}

export function runFields({ id, retention, failureRetention, onFailure }: RunFlags): RunFlags {
  return { id, retention, failureRetention, onFailure };
}

/** Everything but the name and the payload. */
export function taskFields(flags: TaskFlags): Omit<TaskSpec, "name"> {
  const { contentType, queue, priority, delay, runAt, deadline, timeout, maxRetries, dependsOn } = flags;
  if (flags.concurrencyLimit !== undefined && flags.concurrencyKey === undefined) {
    throw usageError("--concurrency-limit needs --concurrency-key");
  }
  return {
    ...runFields(flags),
    ...{ contentType, queue, priority, delay, runAt, deadline, timeout, maxRetries, dependsOn },
    tags: flags.tag,
    backoff: ifAnySet({
      strategy: flags.backoff,
      delay: flags.backoffDelay,
      maxDelay: flags.backoffMaxDelay,
      multiplier: flags.backoffMultiplier,
      jitter: flags.backoffJitter,
    }),
    unique:
      ifAnySet({ key: flags.uniqueKey, window: flags.uniqueWindow, replace: flags.uniqueReplace }) ??
      (flags.unique ? {} : undefined),
    concurrency:
      flags.concurrencyKey === undefined ? undefined : { key: flags.concurrencyKey, limit: flags.concurrencyLimit },
  };
}

export async function taskFromFlags(name: string, payload: string | undefined, flags: TaskFlags): Promise<TaskSpec> {
  return { ...taskFields(flags), name, payload: await payloadFrom(payload, flags) };
}

/** `NAME`, `NAME=JSON`, or a whole spec in JSON. */
export function shortTask(text: string, path: string): TaskSpec {
  if (text.startsWith("{")) return readTask(parseJson(text, { path }), LOCAL_TIME);
  const equals = text.indexOf("=");
  if (equals < 0) return { name: text };
  return { name: text.slice(0, equals), payload: jsonPayload(text.slice(equals + 1), `${path}.payload`) };
}

/** `base`, with the fields that `over` sets. */
export function overlay<Spec extends object>(base: Spec, over: Partial<Spec>): Spec {
  return { ...base, ...Object.fromEntries(Object.entries(over).filter(([, value]) => value !== undefined)) };
}

export function ifAnySet<Fields extends object>(fields: Fields): Fields | undefined {
  return Object.values(fields).some((value) => value !== undefined) ? fields : undefined;
}

async function payloadFrom(text: string | undefined, flags: TaskFlags): Promise<Uint8Array | undefined> {
  const { payloadFile, contentType } = flags;
  const isJson = contentType === undefined || isJsonType(contentType);
  if (payloadFile === undefined) {
    if (text === undefined) return undefined;
    return isJson ? jsonPayload(text, "payload") : Buffer.from(text);
  }
  if (text !== undefined) throw usageError("give a payload or --payload-file, not both");
  return isJson ? jsonPayload(await readText(payloadFile), "--payload-file") : readBytes(payloadFile);
}

function jsonPayload(text: string, path: string): Uint8Array {
  return Buffer.from(parseJson(text, { path }).source);
}
