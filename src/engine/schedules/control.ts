// What callers do with schedules.
import type { Page, PageRequest } from "../../api/calls.js";
import type { Preview, PreviewRequest, ScheduleView } from "../../api/schedules.js";
import { checkSchedule } from "../../model/check/schedule.js";
import { checkCount, checkInstant, checkName, checkSize } from "../../model/check/values.js";
import { parseCron } from "../../model/cron.js";
import { notFound } from "../../model/errors.js";
import { digest } from "../../model/ids.js";
import { LIMITS } from "../../model/limits.js";
import { packTarget } from "../../model/packing.js";
import { noteRun, restartAt, type Schedule } from "../../model/schedule.js";
import type { ScheduleSpec, Target } from "../../model/spec.js";
import type { Instant } from "../../model/time.js";
import { targetWithoutPayloads } from "../../model/without-payloads.js";
import { addChain } from "../chains/control.js";
import { mapInChunks } from "../chunks.js";
import type { Core } from "../core.js";
import { targetIn } from "../launches.js";
import { readPage } from "../paging.js";
import { SCHEDULE_LIST } from "../storage/kinds.js";
import { addTask } from "../tasks/add.js";

const DEFAULT_TIME_ZONE = "UTC";
const DEFAULT_PREVIEW_COUNT = 5;

export async function putSchedule(core: Core, spec: ScheduleSpec): Promise<ScheduleView> {
  checkSchedule(spec);
  const { name: id, cron, timeZone = DEFAULT_TIME_ZONE, catchUp = "latest", skipOverlap = false } = spec;
  const parsed = parseCron(cron, timeZone);
  const payload = packTarget(spec.target);
  checkSize("task" in spec.target ? "task" : "chain", payload.length, LIMITS.planBytes);
  const given = { id, cron, timeZone, catchUp, skipOverlap, targetDigest: digest(payload) };

  const stored = await core.schedules.update(id, (old) => {
    if (!old) return { ...given, payload, nextAt: parsed.next(core.now()), pending: [], runs: [] };
    const sameTimes = old.cron === cron && old.timeZone === timeZone;
    const sameRules = old.catchUp === catchUp && old.skipOverlap === skipOverlap;
    if (sameTimes && sameRules && old.targetDigest === given.targetDigest) return old;
    // A program that puts its schedules each time it starts must neither reset an interval nor end a pause.
    return {
      ...old,
      ...given,
      payload,
      nextAt: sameTimes || old.nextAt === undefined ? old.nextAt : restartAt(old, parsed, core.now()),
    };
  });
  return show(core, id, stored?.value);
}

export async function getSchedule(core: Core, name: string): Promise<ScheduleView> {
  checkName("name", name);
  return show(core, name, await core.schedules.get(name));
}

export async function listSchedules(core: Core, request: PageRequest): Promise<Page<ScheduleView>> {
  const page = await readPage(core, { records: core.schedules, lists: [SCHEDULE_LIST] }, request);
  const summarise = async (header: Schedule): Promise<ScheduleView[]> => {
    const target = targetIn((await core.schedules.withBodies(header, ["payload"]))?.payload);
    return target ? [viewOf(header, targetWithoutPayloads(target))] : [];
  };
  return { ...page, items: (await mapInChunks(page.items, summarise, 50)).flat() };
}

export async function deleteSchedule(core: Core, name: string): Promise<void> {
  checkName("name", name);
  const stored = await core.schedules.read(name);
  if (!stored) throw notFound("schedule", name);
  await core.schedules.update(name, () => undefined, stored);
}

export async function setPaused(core: Core, name: string, paused: boolean): Promise<ScheduleView> {
  checkName("name", name);
  const stored = await core.schedules.change(name, (schedule) => {
    if (paused === (schedule.nextAt === undefined)) return schedule;
    const cron = parseCron(schedule.cron, schedule.timeZone);
    return { ...schedule, nextAt: paused ? undefined : restartAt(schedule, cron, core.now()) };
  });
  return show(core, name, stored?.value);
}

export async function triggerSchedule(core: Core, name: string, id: string | undefined): Promise<string> {
  const { target } = (await getSchedule(core, name)).spec;
  const ties = { scheduleName: name, tickAt: core.now() };
  const added =
    "task" in target
      ? await addTask(core, { ...target.task, id }, {}, ties)
      : await addChain(core, { ...target.chain, id }, {}, ties);
  const started = { kind: "task" in target ? "task" : "chain", id: added.id } as const;
  await core.schedules.change(name, (schedule) =>
    schedule.runs.some((run) => run.id === added.id) ? schedule : noteRun(schedule, ties.tickAt, started),
  );
  return added.id;
}

export function previewSchedule(core: Core, request: PreviewRequest): Preview {
  const { timeZone = DEFAULT_TIME_ZONE, after = core.now(), count = DEFAULT_PREVIEW_COUNT } = request;
  checkInstant("after", after);
  checkCount("count", count, { min: 1, max: LIMITS.previewCount });
  const cron = parseCron(request.cron, timeZone);
  const times: Instant[] = [];
  while (times.length < count) times.push(cron.next(times.at(-1) ?? after));
  return { times, description: cron.description };
}

async function show(core: Core, name: string, header: Schedule | undefined): Promise<ScheduleView> {
  const schedule = header && (await core.schedules.withBodies(header, ["payload"]));
  const target = targetIn(schedule?.payload);
  if (!schedule || !target) throw notFound("schedule", name);
  return viewOf(schedule, target);
}

function viewOf(schedule: Schedule, target: Target): ScheduleView {
  const { id: name, cron, timeZone, catchUp, skipOverlap, nextAt, runs } = schedule;
  return {
    spec: { name, cron, timeZone, catchUp, skipOverlap, target },
    description: parseCron(cron, timeZone).description,
    paused: nextAt === undefined,
    nextRunAt: nextAt,
    runs,
  };
}
