// Reads a job of Sidekiq 6 to 8, or of go-workers2.
import type { JsonValue } from "../../json/value.js";
import { retryDelay } from "../../model/backoff.js";
import { LIMITS } from "../../model/limits.js";
import type { Backoff, Tags, TaskSpec } from "../../model/spec.js";
import { HOUR, SECOND, type Instant, type Millis } from "../../model/time.js";
import type { HeldJob } from "../inbox.js";
import { bytesOf, fieldsOf, type JobFields, parseJob } from "../job-fields.js";

const ACTIVE_JOB_WRAPPERS = ["ActiveJob::QueueAdapters::SidekiqAdapter::JobWrapper", "Sidekiq::ActiveJob::Wrapper"];

const USUAL_RETRIES = 25;

/** Sidekiq waits count⁴ + 15 seconds. This starts alike, and also spreads 25 retries over about 20 days. */
const BACKOFF: Backoff = { strategy: "exponential", delay: 15 * SECOND, maxDelay: 36 * HOUR, jitter: 10 * SECOND };

export function readSidekiqJob({ body, score }: HeldJob, defaults: TaskSpec, now: Instant): TaskSpec {
  const job = parseJob(body);
  const fields = fieldsOf(job);
  const name = (fields.get("class") ?? job.missing("class")).string();
  const args = job.entries().get("args") ?? job.missing("args");
  const call = ACTIVE_JOB_WRAPPERS.includes(name) ? unwrap(args) : { name, args, tags: {} };
  return {
    ...defaults,
    name: call.name,
    payload: bytesOf(call.args),
    runAt: score === undefined ? undefined : Math.max(0, Math.round(score * SECOND)),
    maxRetries: retriesLeft(fields, defaults.maxRetries, now),
    backoff: BACKOFF,
    tags: { ...defaults.tags, ...tagsOf(fields, "sidekiq", ["jid", "tags"]), ...call.tags },
  };
}

function unwrap(args: JsonValue): { name: string; args: JsonValue; tags: Tags } {
  const wrapped = args.list()[0] ?? args.refuse("is empty, but must hold the ActiveJob job");
  const fields = fieldsOf(wrapped);
  return {
    name: (fields.get("job_class") ?? wrapped.missing("job_class")).string(),
    args: fields.get("arguments") ?? wrapped.missing("arguments"),
    tags: tagsOf(fields, "activejob", ["job_id", "locale", "timezone"]),
  };
}

/** A tag is not worth a job, so one that is too long is left out. */
function tagsOf(fields: JobFields, family: string, names: readonly string[]): Tags {
  const tags: Record<string, string> = {};
  for (const name of names) {
    const value = fields.get(name);
    const text = value?.type === "string" ? value.string().toWellFormed() : value?.source;
    if (text !== undefined && Buffer.byteLength(text) <= LIMITS.tagValueBytes) tags[`${family}.${name}`] = text;
  }
  return tags;
}

/** `retry_count` is 0 after the first failure, and the run that the job is waiting for is itself a retry. */
function retriesLeft(fields: JobFields, usual = USUAL_RETRIES, now: Instant): number {
  const retry = fields.get("retry");
  // Only go-workers2 leaves `at` in a job that has no `created_at`, and there no word of retries means none.
  const isFromGo = fields.has("at") && !fields.has("created_at");
  if (retry === undefined ? isFromGo : retry.type !== "number" && !retry.boolean()) return 0;

  const period = fields.get("retry_for");
  if (period) return retriesWithin(period.number() * SECOND - (now - (instantOf(fields.get("failed_at")) ?? now)));
  const most = retry?.type === "number" ? retry.number() : fields.get("retry_max")?.number() || usual;
  const hasFailed = fields.has("failed_at") || fields.has("error_message");
  const used = hasFailed ? (fields.get("retry_count")?.number() ?? 0) + 1 : 0;
  return Math.min(Math.max(0, Math.floor(most - used)), LIMITS.maxRetries);
}

function retriesWithin(period: Millis): number {
  let retries = 0;
  for (let left = Math.min(period, LIMITS.duration); left > 0;) left -= retryDelay(BACKOFF, ++retries, 0);
  return retries;
}

/** Seconds before Sidekiq 8 and milliseconds since, and one job can hold both. */
function instantOf(value: JsonValue | undefined): Instant | undefined {
  if (value?.type !== "number") return undefined;
  return value.number() > 1e11 ? value.number() : value.number() * SECOND;
}
