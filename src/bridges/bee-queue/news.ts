// What Bee-Queue's producers have not yet been told of a task.
import type { TaskView } from "../../api/tasks.js";
import { isJsonBytes } from "../../json/body.js";
import { Verbatim } from "../../json/stringify.js";
import { digest } from "../../model/ids.js";
import { isFinal, type Progress } from "../../model/state.js";
import type { JobEnd } from "./job.js";

export interface Told {
  /** The last attempt whose failure was told. */
  readonly attempt?: number;
  /** A digest of the last progress that was told. */
  readonly progress?: string;
}

export interface BeeEvent {
  readonly event: "progress" | "retrying" | "succeeded" | "failed";
  readonly data: unknown;
}

export interface News {
  readonly events: readonly BeeEvent[];
  readonly told: Told;
  readonly end: JobEnd | undefined;
}

const VANISHED =
  "the job has no task in Baton: it is in the bridge's dead list, or its task was deleted or has expired";

export function newsOf(task: TaskView | undefined, told: Told): News {
  if (!task) {
    const end = { status: "failed", progress: undefined, stacktraces: [VANISHED], retriesUsed: 0 } as const;
    return { events: [{ event: "failed", data: VANISHED }], told, end };
  }
  const failures = task.errors.filter(({ kind }) => kind === "handler" || kind === "timeout");
  const retried = failures.filter(
    ({ attempt }) => attempt > (told.attempt ?? 0) && !(task.state === "failed" && attempt === task.attempts),
  );
  const progress = task.progress && progressData(task.progress);
  const next = { attempt: retried.at(-1)?.attempt ?? told.attempt, progress: progress && digest(progress.text) };

  const events = retried.map(({ message }): BeeEvent => ({ event: "retrying", data: message }));
  if (progress && next.progress !== told.progress) events.push({ event: "progress", data: progress });
  if (!isFinal(task.state)) return { events, told: next, end: undefined };

  const status = task.state === "succeeded" ? "succeeded" : "failed";
  events.push({ event: status, data: status === "succeeded" ? resultData(task.result) : task.errors.at(-1)?.message });
  const stacktraces = task.errors.map(({ stack, message }) => stack || message).reverse();
  return { events, told: next, end: { status, progress, stacktraces, retriesUsed: Math.max(0, task.attempts - 1) } };
}

/** Bee-Queue's progress is any JSON, and most often a percentage. */
function progressData({ fraction, data }: Progress): Verbatim {
  return new Verbatim(data && isJsonBytes(data) ? Buffer.from(data).toString() : String(Math.round(fraction * 100)));
}

/** A producer would throw on an event that is not JSON, so other bytes go as base64. */
function resultData(result: Uint8Array | undefined): Verbatim | string | undefined {
  if (!result?.length) return undefined;
  return isJsonBytes(result) ? new Verbatim(Buffer.from(result).toString()) : Buffer.from(result).toString("base64");
}
