import type { ScheduleApi } from "../../api/schedules.js";
import { ScheduleServiceService as service } from "../../gen/baton/v1/schedule_service.js";
import { newId } from "../../model/ids.js";
import type { Connection } from "../connection.js";
import { decodePage, encodePageRequest } from "../messages/pages.js";
import {
  decodeRequiredTime,
  encodeOptionalCount,
  encodeOptionalText,
  encodeText,
  encodeTime,
} from "../messages/scalars.js";
import { decodeSchedule, encodeScheduleSpec } from "../messages/schedules.js";

export function scheduleStub(connection: Connection): ScheduleApi {
  const repeatable = true;
  return {
    async putSchedule(spec) {
      const request = { schedule: encodeScheduleSpec(spec) };
      return decodeSchedule(await connection.call(service.putSchedule, request, { repeatable }));
    },
    getSchedule: async (name) =>
      decodeSchedule(await connection.call(service.getSchedule, byName(name), { repeatable })),
    async listSchedules(request = {}) {
      const page = await connection.call(service.listSchedules, encodePageRequest(request), { repeatable });
      const schedules = page.schedules.map((schedule) => decodeSchedule({ schedule }));
      return decodePage(schedules, page.nextPageToken);
    },
    async deleteSchedule(name) {
      await connection.call(service.deleteSchedule, byName(name));
    },
    pauseSchedule: async (name) =>
      decodeSchedule(await connection.call(service.pauseSchedule, byName(name), { repeatable })),
    resumeSchedule: async (name) =>
      decodeSchedule(await connection.call(service.resumeSchedule, byName(name), { repeatable })),
    async triggerSchedule(name, id = newId()) {
      const request = { ...byName(name), id: encodeOptionalText(id, "id") };
      return (await connection.call(service.triggerSchedule, request, { repeatable })).id;
    },
    async previewSchedule({ cron, timeZone = "", after, count }) {
      const request = {
        cron: encodeText(cron, "cron"),
        timeZone: encodeText(timeZone, "timeZone"),
        after: encodeTime(after, "after"),
        count: encodeOptionalCount(count, "count"),
      };
      const { times, description } = await connection.call(service.previewSchedule, request, { repeatable });
      return { times: times.map((time) => decodeRequiredTime(time, "times")), description };
    },
  };
}

function byName(name: string): { name: string } {
  return { name: encodeText(name, "name") };
}
