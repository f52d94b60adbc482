import type { ScheduleView } from "../../api/schedules.js";
import type * as wire from "../../gen/baton/v1/schedule_service.js";
import { invalid } from "../../model/errors.js";
import type { ScheduleSpec, Target } from "../../model/spec.js";
import { catchUps } from "./enums.js";
import { decodeRequiredTime, decodeTime, encodeText, encodeTime, required } from "./scalars.js";
import { decodeChainSpec, decodeTaskSpec, encodeChainSpec, encodeTaskSpec } from "./specs.js";

export function encodeScheduleSpec(spec: ScheduleSpec): wire.ScheduleSpec {
  return {
    name: encodeText(spec.name, "name"),
    cron: encodeText(spec.cron, "cron"),
    timeZone: encodeText(spec.timeZone ?? "", "timeZone"),
    target:
      "task" in spec.target
        ? { $case: "task", value: encodeTaskSpec(spec.target.task, "task.") }
        : { $case: "chain", value: encodeChainSpec(spec.target.chain, "chain.") },
    catchUp: catchUps.encode(spec.catchUp, "catchUp"),
    skipOverlap: spec.skipOverlap ?? false,
  };
}

export function decodeScheduleSpec(spec: wire.ScheduleSpec): ScheduleSpec {
  return {
    name: spec.name,
    cron: spec.cron,
    timeZone: spec.timeZone || undefined,
    target: decodeTarget(spec.target),
    catchUp: catchUps.decode(spec.catchUp, "catchUp"),
    skipOverlap: spec.skipOverlap,
  };
}

function decodeTarget(target: wire.ScheduleSpec["target"]): Target {
  if (target === undefined) throw invalid("target", "is missing: set task or chain");
  return target.$case === "task"
    ? { task: decodeTaskSpec(target.value, "task.") }
    : { chain: decodeChainSpec(target.value, "chain.") };
}

export function encodeSchedule(schedule: ScheduleView): wire.Schedule {
  return {
    spec: encodeScheduleSpec(schedule.spec),
    description: schedule.description,
    paused: schedule.paused,
    nextRunAt: encodeTime(schedule.nextRunAt, "nextRunAt"),
    runs: schedule.runs.map(({ tickAt, id = "" }) => ({ tickAt: encodeTime(tickAt, "tickAt"), id })),
  };
}

export function decodeSchedule(answer: { readonly schedule: wire.Schedule | undefined }): ScheduleView {
  const schedule = required(answer.schedule, "schedule");
  const message = required(schedule.spec, "spec");
  const spec = decodeScheduleSpec(message);
  const { timeZone, skipOverlap } = message;
  return {
    spec: { ...spec, timeZone, skipOverlap, catchUp: required(spec.catchUp, "catchUp") },
    description: schedule.description,
    paused: schedule.paused,
    nextRunAt: decodeTime(schedule.nextRunAt, "nextRunAt"),
    runs: schedule.runs.map(({ tickAt, id }) => ({
      tickAt: decodeRequiredTime(tickAt, "tickAt"),
      id: id || undefined,
    })),
  };
}
