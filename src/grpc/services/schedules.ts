import type { ScheduleServiceServer } from "../../gen/baton/v1/schedule_service.js";
import type { Dispatcher } from "../dispatcher.js";
import { decodePageRequest } from "../messages/pages.js";
import { decodeTime, encodeTime, required } from "../messages/scalars.js";
import { decodeScheduleSpec, encodeSchedule } from "../messages/schedules.js";
import { readPage } from "./paging.js";

export function scheduleService(on: Dispatcher): ScheduleServiceServer {
  return {
    putSchedule: on.unary(async (api, { schedule }) => ({
      schedule: encodeSchedule(await api.putSchedule(decodeScheduleSpec(required(schedule, "schedule")))),
    })),
    getSchedule: on.unary(async (api, { name }) => ({ schedule: encodeSchedule(await api.getSchedule(name)) })),
    listSchedules: on.unary(async (api, request) => {
      const page = await readPage(decodePageRequest(request), (at) => api.listSchedules(at), encodeSchedule);
      return { schedules: page.messages, nextPageToken: page.nextPageToken };
    }),
    deleteSchedule: on.unary((api, { name }) => api.deleteSchedule(name).then(() => ({}))),
    pauseSchedule: on.unary(async (api, { name }) => ({ schedule: encodeSchedule(await api.pauseSchedule(name)) })),
    resumeSchedule: on.unary(async (api, { name }) => ({ schedule: encodeSchedule(await api.resumeSchedule(name)) })),
    triggerSchedule: on.unary(async (api, { name, id }) => ({ id: await api.triggerSchedule(name, id || undefined) })),
    previewSchedule: on.unary(async (api, { cron, timeZone, after, count }) => {
      const { times, description } = await api.previewSchedule({
        cron,
        timeZone: timeZone || undefined,
        after: decodeTime(after, "after"),
        count: count || undefined,
      });
      return { times: times.flatMap((time, index) => encodeTime(time, `times[${index}]`) ?? []), description };
    }),
  };
}
