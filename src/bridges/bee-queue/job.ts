// Reads a Bee-Queue job, and writes it back as a Bee-Queue worker would at its end.
import { stringify, Verbatim } from "../../json/stringify.js";
import type { JsonValue } from "../../json/value.js";
import { invalid } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { Backoff, TaskSpec } from "../../model/spec.js";
import type { HeldJob } from "../inbox.js";
import { bytesOf, fieldsOf, parseJob } from "../job-fields.js";

export const JOB_ID_TAG = "bee-queue.id";

export function readBeeJob({ body, score, jobId = "" }: HeldJob, defaults: TaskSpec): TaskSpec {
  if (body.length === 0) throw invalid("job", "is missing: its id was queued, but nothing is stored under it");
  const job = parseJob(body);
  const options = fieldsOf(fieldsOf(job).get("options"));
  const retries = options.get("retries")?.number();
  return {
    ...defaults,
    payload: bytesOf(job.entries().get("data") ?? job.missing("data")),
    runAt: score,
    maxRetries: retries === undefined ? (defaults.maxRetries ?? 0) : Math.min(Math.ceil(retries), LIMITS.maxRetries),
    backoff: backoffOf(options.get("backoff")),
    timeout: options.get("timeout")?.number() || defaults.timeout,
    tags: { ...defaults.tags, [JOB_ID_TAG]: jobId },
  };
}

/** The code of a strategy that the user registered is not in the job, so its delay is taken as fixed. */
function backoffOf(backoff: JsonValue | undefined): Backoff {
  const fields = fieldsOf(backoff);
  const name = fields.get("strategy")?.string() ?? "immediate";
  if (name === "immediate") return { strategy: "fixed", delay: 0, jitter: 0 };
  const strategy = name === "exponential" ? name : "fixed";
  return { strategy, delay: fields.get("delay")?.number() ?? 0, maxDelay: LIMITS.duration, jitter: 0 };
}

export interface JobEnd {
  readonly status: "succeeded" | "failed";
  readonly progress: Verbatim | undefined;
  /** One for each failed attempt, the latest first. */
  readonly stacktraces: readonly string[];
  readonly retriesUsed: number;
}

/** The stored job at its end. `data` keeps its bytes, and so does the whole of a job that cannot be read. */
export function endedJob(body: Buffer, { status, progress, stacktraces, retriesUsed }: JobEnd): string | Buffer {
  try {
    const job = parseJob(body);
    const stored = fieldsOf(job).get("options");
    const options = fieldsOf(stored);
    const retries = options.get("retries")?.number();
    const earlier = options.get("stacktraces")?.list() ?? [];
    return stringify({
      ...verbatim(job),
      options: {
        ...verbatim(stored),
        stacktraces: [...stacktraces, ...earlier.map(({ source }) => new Verbatim(source))],
        retries: retries === undefined ? undefined : Math.max(0, retries - retriesUsed),
      },
      status,
      ...(progress && { progress }),
    });
  } catch {
    return body;
  }
}

function verbatim(object: JsonValue | undefined): Record<string, Verbatim> {
  return Object.fromEntries([...(object?.entries() ?? [])].map(([name, { source }]) => [name, new Verbatim(source)]));
}
