import type { CatchUp, ScheduleSpec } from "../model/spec.js";
import type { Instant } from "../model/time.js";
import type { Page, PageRequest } from "./calls.js";

export interface ScheduleView {
  readonly spec: ScheduleSpec & { readonly timeZone: string; readonly catchUp: CatchUp; readonly skipOverlap: boolean };
  /** The expression in words. */
  readonly description: string;
  readonly paused: boolean;
  /** Missing while paused. */
  readonly nextRunAt?: Instant;
  /** The most recent ticks, oldest first. A skipped one has no id. */
  readonly runs: readonly { readonly tickAt: Instant; readonly id?: string }[];
}

export interface PreviewRequest {
  readonly cron: string;
  readonly timeZone?: string;
  readonly after?: Instant;
  readonly count?: number;
}

export interface Preview {
  readonly times: readonly Instant[];
  readonly description: string;
}

/** Starts tasks and chains on cron schedules. An unknown name is `not_found`. */
export interface ScheduleApi {
  putSchedule(schedule: ScheduleSpec): Promise<ScheduleView>;
  getSchedule(name: string): Promise<ScheduleView>;
  /** By name, without payloads. */
  listSchedules(page?: PageRequest): Promise<Page<ScheduleView>>;
  deleteSchedule(name: string): Promise<void>;
  pauseSchedule(name: string): Promise<ScheduleView>;
  resumeSchedule(name: string): Promise<ScheduleView>;
  /** Starts one extra run now, and answers with its id. Giving that id makes the call safe to repeat. */
  triggerSchedule(name: string, id?: string): Promise<string>;
  previewSchedule(request: PreviewRequest): Promise<Preview>;
}
