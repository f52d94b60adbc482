import { readSchedule } from "../../json/read.js";
import { pageJson, previewJson, scheduleJson } from "../../json/write.js";
import { invalid, quote } from "../../model/errors.js";
import { PAGE_QUERY } from "../query.js";
import type { Route } from "../route.js";
import { COUNT, list, object, page, ref, TEXT, TIME } from "../schema.js";

export const SCHEDULE_ROUTES: readonly Route[] = [
  {
    method: "PUT",
    path: "/schedules/{name}",
    operation: "putSchedule",
    summary: "Create or replace a schedule",
    body: ref("ScheduleSpec"),
    response: ref("Schedule"),
    answer({ api, subject, body }) {
      const spec = readSchedule(body, { name: subject });
      if (spec.name !== subject) throw invalid("name", `is ${quote(spec.name)}, but the URL says ${quote(subject)}`);
      return api.putSchedule(spec).then(scheduleJson);
    },
  },
  {
    method: "GET",
    path: "/schedules",
    operation: "listSchedules",
    summary: "List schedules by name, without payloads",
    query: PAGE_QUERY,
    response: page(ref("Schedule")),
    answer: async ({ api, query }) => pageJson(await api.listSchedules(query.page()), scheduleJson),
  },
  {
    method: "GET",
    path: "/schedules/{name}",
    operation: "getSchedule",
    summary: "Read a schedule",
    response: ref("Schedule"),
    answer: ({ api, subject }) => api.getSchedule(subject).then(scheduleJson),
  },
  {
    method: "DELETE",
    path: "/schedules/{name}",
    operation: "deleteSchedule",
    summary: "Delete a schedule",
    answer: ({ api, subject }) => api.deleteSchedule(subject),
  },
  {
    method: "POST",
    path: "/schedules/{name}/pause",
    operation: "pauseSchedule",
    summary: "Stop a schedule's ticks",
    response: ref("Schedule"),
    answer: ({ api, subject }) => api.pauseSchedule(subject).then(scheduleJson),
  },
  {
    method: "POST",
    path: "/schedules/{name}/resume",
    operation: "resumeSchedule",
    summary: "Let a paused schedule tick again",
    response: ref("Schedule"),
    answer: ({ api, subject }) => api.resumeSchedule(subject).then(scheduleJson),
  },
  {
    method: "POST",
    path: "/schedules/{name}/trigger",
    operation: "triggerSchedule",
    summary: "Start one extra run now; giving its id makes this safe to repeat",
    body: object({}, { id: TEXT }),
    response: object({ id: TEXT }),
    answer: async ({ api, subject, body }) => ({
      id: await api.triggerSchedule(subject, body.fields(["id"]).id?.string()),
    }),
  },
  {
    method: "GET",
    path: "/preview",
    operation: "previewSchedule",
    summary: "Say a cron expression in words, with its next ticks",
    query: { cron: TEXT, timeZone: TEXT, after: TIME, count: COUNT },
    response: object({ times: list(TIME), description: TEXT }),
    answer({ api, query }) {
      const expression = { cron: query.text("cron") ?? "", timeZone: query.text("timeZone") };
      return api
        .previewSchedule({ ...expression, after: query.instant("after"), count: query.count("count") })
        .then(previewJson);
    },
  },
];
