import type { ScheduleApi, ScheduleView } from "../../api/schedules.js";
import type { TaskApi } from "../../api/tasks.js";
import { notFound, quote } from "../../model/errors.js";
import { denied, orMissing, type Scope } from "./scope.js";
import type { Seals } from "./seals.js";
import { idTaken } from "./tasks.js";

export function limitSchedules(api: ScheduleApi & TaskApi, scope: Scope, seals: Seals): ScheduleApi {
  const show = (schedule: ScheduleView): ScheduleView => {
    if (!scope.holds(schedule.spec.target)) throw notFound("schedule", schedule.spec.name);
    return schedule;
  };
  const find = (name: string): Promise<ScheduleView> => api.getSchedule(name).then(show);

  const isForeignRun = async ({ spec }: ScheduleView, id: string): Promise<boolean | undefined> =>
    "task" in spec.target
      ? api.getTask(id).then((task) => !scope.has(task.spec.queue), orMissing)
      : api.getChain(id).then((chain) => !scope.holdsChain(chain), orMissing);

  return {
    async putSchedule(spec) {
      scope.requireAll(spec.target);
      const old = await api.getSchedule(spec.name).catch(orMissing);
      if (old && !scope.holds(old.spec.target))
        throw denied(`replace the schedule ${quote(spec.name)}, which uses other queues`);
      return show(await api.putSchedule(spec));
    },
    getSchedule: find,
    listSchedules: (request = {}) =>
      seals.page(request, async (pageToken) => {
        const page = await api.listSchedules({ ...request, pageToken });
        return { ...page, items: page.items.filter(({ spec }) => scope.holds(spec.target)) };
      }),
    deleteSchedule: (name) => find(name).then(() => api.deleteSchedule(name)),
    pauseSchedule: (name) => find(name).then(async () => show(await api.pauseSchedule(name))),
    resumeSchedule: (name) => find(name).then(async () => show(await api.resumeSchedule(name))),
    async triggerSchedule(name, id) {
      const schedule = await find(name);
      if (id !== undefined && (await isForeignRun(schedule, id))) throw idTaken(id);
      return api.triggerSchedule(name, id);
    },
    previewSchedule: (request) => api.previewSchedule(request),
  };
}
