// Schedules as people read them. Their times are shown in their own zone.
import type { ScheduleView } from "../../../src/api/schedules.js";
import { scheduleJson } from "../../../src/json/write.js";
import type { StepSpec, Target } from "../../../src/model/spec.js";
import { formatCount, formatTime, shorten } from "./format.js";
import type { Listing } from "./listing.js";
import { details } from "./table.js";

export const SCHEDULES: Listing<ScheduleView> = {
  noun: "schedule",
  toJson: scheduleJson,
  columns: {
    name: ({ spec }) => spec.name,
    cron: ({ spec }) => spec.cron,
    zone: ({ spec }) => spec.timeZone,
    next: nextRun,
    starts: ({ spec }) => describeTarget(spec.target),
  },
};

export function describeSchedule(schedule: ScheduleView): string[] {
  const { spec } = schedule;
  return details({
    Schedule: spec.name,
    When: `${schedule.description} (${spec.cron}, ${spec.timeZone})`,
    Starts: describeTarget(spec.target),
    Next: nextRun(schedule),
    "Catch-up": spec.catchUp,
    Overlap: spec.skipOverlap ? "skipped" : "allowed",
    Runs: schedule.runs.map(({ tickAt, id }) => `${formatTime(tickAt, spec.timeZone)}  ${id ?? "(skipped)"}`),
  });
}

function nextRun({ spec, paused, nextRunAt }: ScheduleView): string {
  if (paused) return "paused";
  return nextRunAt === undefined ? "never" : formatTime(nextRunAt, spec.timeZone);
}

function describeTarget(target: Target): string {
  return "task" in target ? target.task.name : shorten(target.chain.steps.map(describeStep).join(" > "), 80);
}

function describeStep({ tasks }: StepSpec): string {
  return tasks.length === 1 && tasks[0] ? tasks[0].name : `(${formatCount(tasks.length, "task")})`;
}
