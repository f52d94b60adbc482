// The other way: tasks that existing Sidekiq workers run.
import { randomBytes } from "node:crypto";
import type { RedisTarget } from "../../backends/redis/target.js";
import { bytes } from "../../client/codecs.js";
import type { TaskHandler } from "../../client/handlers.js";
import { defineTask } from "../../client/task.js";
import { isJsonBytes } from "../../json/body.js";
import { stringify, Verbatim } from "../../json/stringify.js";
import { refuseUnknown } from "../../model/check/options.js";
import { checkCount, checkName, checkText } from "../../model/check/values.js";
import { LIMITS } from "../../model/limits.js";
import { DAY, SECOND, type Millis } from "../../model/time.js";
import type { Context } from "../../worker/context.js";
import { PermanentError } from "../../worker/errors.js";
import { ForeignRedis, foreignTarget, type ScriptCall } from "../foreign-redis.js";
import { SCRIPTS } from "../scripts.js";
import { sidekiqKeys } from "./keys.js";

export interface SidekiqHandlerOptions {
  /** The URL of Sidekiq's Redis. */
  readonly redis: string;
  /** The Baton queue of the tasks. Default: `default`. */
  readonly queue?: string;
  /** The Ruby class that runs the job. Default: the task's name. */
  readonly jobClass?: string;
  /** The Sidekiq queue of the jobs. Default: `default`. */
  readonly sidekiqQueue?: string;
  /** Sidekiq's `retry` setting. Default: `true`. */
  readonly retry?: boolean | number;
  /** The namespace of redis-namespace, or of go-workers2. */
  readonly prefix?: string;
}

/** How long Redis remembers a push, against another attempt of the same task. */
const MEMORY: Millis = DAY;
const IDLE: Millis = SECOND;

/**
 * A handler that hands each task of this name to Sidekiq's workers. The task succeeds once the job is queued, with the
 * job's `jid` as its result. A payload that is a JSON list is the job's arguments, and any other JSON is its only one.
 */
export function sidekiqHandler(name: string, options: SidekiqHandlerOptions): TaskHandler {
  refuseUnknown(options, ["redis", "queue", "jobClass", "sidekiqQueue", "retry", "prefix"]);
  const { queue, jobClass = name, sidekiqQueue = "default", retry = true, prefix } = options;
  checkText("redis", options.redis, Infinity);
  checkName("jobClass", jobClass);
  checkName("sidekiqQueue", sidekiqQueue);
  if (typeof retry !== "boolean") checkCount("retry", retry, { min: 0, max: LIMITS.maxRetries });
  const keys = sidekiqKeys(prefix);
  const run = connectOnDemand(foreignTarget(options.redis));

  return defineTask(name, { input: bytes, queue }).handler(async (payload, context) => {
    const args = new Verbatim(argumentsOf(payload));
    const jid = await jidOf(context);
    // Sidekiq 8 still reads seconds, and earlier versions read nothing else.
    const now = new Verbatim((Date.now() / SECOND).toFixed(3));
    const job = stringify({
      class: jobClass,
      args,
      queue: sidekiqQueue,
      jid,
      retry,
      created_at: now,
      enqueued_at: now,
    });
    await run({
      script: SCRIPTS.handOver,
      keys: [`baton-bridge:pushed:${jid}`, keys.queues, keys.list(sidekiqQueue)],
      args: [sidekiqQueue, job, MEMORY],
    });
    return jid;
  });
}

/** After a step of several tasks, the payload is the list of their results. */
function argumentsOf(payload: Uint8Array | readonly (Uint8Array | undefined)[]): string {
  if (!(payload instanceof Uint8Array)) return `[${payload.map((result) => jsonText(result) || "null").join(",")}]`;
  const text = jsonText(payload);
  return text.trimStart().startsWith("[") ? text : `[${text}]`;
}

function jsonText(value: Uint8Array | undefined): string {
  if (value === undefined || value.length === 0) return "";
  if (value instanceof Uint8Array && isJsonBytes(value)) return Buffer.from(value).toString();
  throw new PermanentError("the payload is not JSON, and Sidekiq's arguments must be");
}

/** Saved before the push, so that every attempt pushes the same job. A task's own id may be used again later. */
async function jidOf({ checkpoint, saveCheckpoint }: Context): Promise<string> {
  if (typeof checkpoint === "string") return checkpoint;
  const jid = randomBytes(12).toString("hex");
  await saveCheckpoint(jid);
  return jid;
}

/** Nothing closes a handler, so its connection closes itself when idle, and lets the process end. */
function connectOnDemand(target: RedisTarget): (call: ScriptCall) => Promise<unknown> {
  let redis: ForeignRedis | undefined;
  let calls = 0;
  let closing: NodeJS.Timeout | undefined;
  const close = (): void => {
    redis?.close();
    redis = undefined;
  };
  return async (call) => {
    clearTimeout(closing);
    calls++;
    try {
      return await (redis ??= new ForeignRedis(target)).run(call);
    } finally {
      if (--calls === 0) closing = setTimeout(close, IDLE);
    }
  };
}
