// Short ways to write and read the generated messages, which spell out every field.
import { QueueSettings } from "../../../src/gen/baton/v1/queue_service.js";
import { ScheduleSpec } from "../../../src/gen/baton/v1/schedule_service.js";
import { BackoffStrategy, ChainSpec, ErrorKind, TaskSpec, TaskState } from "../../../src/gen/baton/v1/task.js";

const filled = (type, fields) => ({ ...type.decode(new Uint8Array()), ...fields });

export const duration = (millis) => ({ seconds: BigInt(Math.trunc(millis / 1000)), nanos: (millis % 1000) * 1e6 });
export const timestamp = duration;
export const millis = ({ seconds, nanos }) => Number(seconds) * 1000 + nanos / 1e6;
export const range = (length) => Array.from({ length }, (_, n) => n);

/** The payload goes as JSON, unless it is bytes. */
export function task(name, payload = undefined, fields = {}) {
  const encoded = payload === undefined || payload instanceof Uint8Array;
  return filled(TaskSpec, { name, payload: encoded ? payload : Buffer.from(JSON.stringify(payload)), ...fields });
}

export const delayed = (delay) => ({ start: { $case: "delay", value: duration(delay) } });
export const retriedAfter = (delay) => ({
  backoff: { strategy: BackoffStrategy.FIXED, delay: duration(delay), jitter: duration(0), multiplier: 0 },
});
/** Makes any handler throw in its first attempt. */
export const failingOnce = (delay = 0) => ({ tags: new Map([["fail", "once"]]), ...retriedAfter(delay) });

/** Each step is a task or a list of tasks. */
export const chain = (steps, fields = {}) =>
  filled(ChainSpec, { steps: steps.map((step) => ({ tasks: [step].flat(), continueOnFailure: false })), ...fields });

export const schedule = (name, cron, value, fields = {}) =>
  filled(ScheduleSpec, { name, cron, target: { $case: "steps" in value ? "chain" : "task", value }, ...fields });

export const queueSettings = (fields) => filled(QueueSettings, fields);

/** A task's or a chain's status, with enums by name and a JSON result as `value`. */
export function readable(status) {
  const named = (error) => ({ ...error, kind: ErrorKind[error.kind] });
  const isJson = status.result?.length > 0 && status.resultContentType === "application/json";
  return {
    ...status,
    state: TaskState[status.state],
    value: isJson ? JSON.parse(Buffer.from(status.result).toString()) : undefined,
    errors: status.errors?.map(named),
    steps: status.steps?.map(({ tasks }) => tasks.map(readable)),
  };
}
