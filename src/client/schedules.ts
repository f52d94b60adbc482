import type { ScheduleView } from "../api/schedules.js";
import { refuseUnknown } from "../model/check/options.js";
import { invalid } from "../model/errors.js";
import type { CatchUp, Target } from "../model/spec.js";
import { type AddChainOptions, chainSpec } from "./adding.js";
import { type Time, toInstant } from "./arguments.js";
import { type Chain, isChain } from "./chain.js";
import { everyItem } from "./listings.js";
import type { Session } from "./session.js";
import { SpecWriter } from "./specs.js";
import { optionalDate } from "./status.js";
import { blueprintOf, isCall, type TaskSignature, type TaskCall } from "./task.js";

/** What each tick starts: a chain, a call, or a task that needs no payload. */
export type ScheduleTarget = Chain<unknown, unknown> | TaskCall | TaskSignature<undefined> | string;

/** The two retentions are for a chain. A task takes its own from its options. */
export interface ScheduleOptions extends Pick<AddChainOptions, "retention" | "failureRetention"> {
  /** An IANA name. Default: `UTC`. */
  readonly timeZone?: string;
  /** What becomes of ticks that passed while nothing was running. Default: `latest`. */
  readonly catchUp?: CatchUp;
  /** Skips a tick while the run before it has not finished. */
  readonly skipOverlap?: boolean;
}

export interface ScheduleStatus {
  readonly name: string;
  readonly cron: string;
  /** The expression in words. */
  readonly description: string;
  readonly timeZone: string;
  readonly catchUp: CatchUp;
  readonly skipOverlap: boolean;
  /** The name of the task that it starts, or the names in each step of the chain. */
  readonly target: { readonly task: string } | { readonly chain: readonly (readonly string[])[] };
  readonly paused: boolean;
  /** Missing while paused. */
  readonly nextRunAt?: Date;
  /** The most recent ticks, oldest first, with the id of the task or chain. A skipped tick has none. */
  readonly runs: readonly { readonly tickAt: Date; readonly id?: string }[];
}

export interface PreviewOptions {
  readonly timeZone?: string;
  /** Default: now. */
  readonly after?: Time;
  /** Default 5. */
  readonly count?: number;
}

export interface SchedulePreview {
  readonly times: Date[];
  readonly description: string;
}

/** An unknown name is `not_found`. */
export interface Schedules {
  get(name: string): Promise<ScheduleStatus>;
  /** All of them, by name. */
  list(): Promise<ScheduleStatus[]>;
  /** The pause lasts until `resume`, even if the schedule is put again. */
  pause(name: string): Promise<ScheduleStatus>;
  /** Ticks that passed during the pause are dropped. */
  resume(name: string): Promise<ScheduleStatus>;
  /** Starts one extra run now, and gives the id of its task or chain. Naming that id makes this safe to repeat. */
  trigger(name: string, options?: { readonly id?: string }): Promise<string>;
  delete(name: string): Promise<void>;
  /** When an expression would fire. Stores nothing. */
  preview(cron: string, options?: PreviewOptions): Promise<SchedulePreview>;
}

export function schedulesOf({ api }: Session): Schedules {
  return {
    get: async (name) => show(await api.getSchedule(name)),
    async list() {
      const all: ScheduleStatus[] = [];
      for await (const view of everyItem((pageToken) => api.listSchedules({ pageToken }))) all.push(show(view));
      return all;
    },
    pause: async (name) => show(await api.pauseSchedule(name)),
    resume: async (name) => show(await api.resumeSchedule(name)),
    async trigger(name, options = {}) {
      refuseUnknown(options, ["id"]);
      return api.triggerSchedule(name, options.id);
    },
    delete: (name) => api.deleteSchedule(name),
    async preview(cron, options = {}) {
      refuseUnknown(options, ["timeZone", "after", "count"]);
      const after = options.after === undefined ? undefined : toInstant(options.after, "after");
      const { times, description } = await api.previewSchedule({ ...options, cron, after });
      return { times: times.map((time) => new Date(time)), description };
    },
  };
}

export async function putSchedule(
  session: Session,
  { name, cron, target }: { readonly name: string; readonly cron: string; readonly target: ScheduleTarget },
  options: ScheduleOptions,
): Promise<ScheduleStatus> {
  refuseUnknown(options, ["timeZone", "catchUp", "skipOverlap", "retention", "failureRetention"]);
  const { timeZone, catchUp, skipOverlap } = options;
  const spec = { name, cron, timeZone, catchUp, skipOverlap, target: await toTarget(session, target, options) };
  return show(await session.api.putSchedule(spec));
}

async function toTarget(session: Session, target: ScheduleTarget, options: ScheduleOptions): Promise<Target> {
  if (isChain(target)) return { chain: await chainSpec(session, target, options) };
  for (const field of ["retention", "failureRetention"] as const) {
    if (options[field] !== undefined)
      throw invalid(field, "is for a chain: give a task's in task.with(payload, options)");
  }
  const writer = new SpecWriter(session.codecs);
  const task = writer.task(blueprintOf(target, "target"), isCall(target) ? target.payload : undefined, "task.");
  await Promise.all(writer.pending);
  return { task };
}

function show({ spec: { target, ...spec }, ...view }: ScheduleView): ScheduleStatus {
  return {
    ...spec,
    ...view,
    target:
      "task" in target
        ? { task: target.task.name }
        : { chain: target.chain.steps.map(({ tasks }) => tasks.map((task) => task.name)) },
    nextRunAt: optionalDate(view.nextRunAt),
    runs: view.runs.map((run) => ({ ...run, tickAt: new Date(run.tickAt) })),
  };
}
