import type { Command } from "commander";
import type { Api } from "../../../src/api/api.js";
import type { ScheduleApi, ScheduleView } from "../../../src/api/schedules.js";
import { readSchedule } from "../../../src/json/read.js";
import { previewJson, scheduleJson } from "../../../src/json/write.js";
import { CATCH_UPS, type CatchUp, type ScheduleSpec } from "../../../src/model/spec.js";
import type { Instant } from "../../../src/model/time.js";
import { type ClientFlags, clientCommand, namesNoConnection, withApi } from "../connection.js";
import { usageError } from "../exit.js";
import { addTaskFlags, ifAnySet, overlay, taskFields, type TaskFlags, taskFromFlags } from "../flags/task.js";
import { flag, instant, oneOf, wholeNumber } from "../flags/values.js";
import { readDocument } from "../input/document.js";
import { feedTarget } from "../input/followers.js";
import { LOCAL_TIME } from "../input/local-time.js";
import { addWaitFlags, printOutcome, type WaitFlags, waits } from "../outcome.js";
import { formatTime } from "../output/format.js";
import { addPageFlags, collect, type PageFlags, printList } from "../output/listing.js";
import { describeSchedule, SCHEDULES } from "../output/schedules.js";
import { print, printJson } from "../output/terminal.js";
import { readChainFile } from "./chain.js";
import { followEither } from "./inspect.js";

interface PutFlags extends ClientFlags, TaskFlags {
  readonly file?: string;
  readonly chain?: string;
  readonly timeZone?: string;
  readonly catchUp?: CatchUp;
  readonly skipOverlap?: boolean;
}

interface PreviewFlags extends ClientFlags {
  readonly timeZone?: string;
  readonly after?: Instant;
  readonly count?: number;
}

const ZONE_FLAG = ["--time-zone <zone>", "an IANA name such as Europe/Berlin; default UTC"] as const;

/** These fit no schedule. They are still parsed, so that the refusal can say what to use instead. */
const ONE_RUN_FLAGS = /^(id|run-at|deadline|depends-on|unique.*)$/;

export function defineSchedule(program: Command): void {
  const schedule = program.command("schedule").description("start tasks and chains on cron schedules");
  const putting = clientCommand(schedule, "put", "create a schedule, or replace the one of that name")
    .argument("[name]", "the schedule's name")
    .argument("[cron]", "such as '0 3 * * *', @daily or '@every 90s'")
    .argument("[task]", "the name of the task to start")
    .argument("[json]", "its payload")
    .option("-f, --file <file>", "the whole schedule in JSON or YAML, or - for standard input")
    .option("--chain <file>", "start the chain in this JSON or YAML file, in place of a task")
    .option(...ZONE_FLAG)
    .addOption(flag("--catch-up <ticks>", `which missed ticks run: ${CATCH_UPS.join(", ")}`, oneOf(CATCH_UPS)))
    .option("--skip-overlap", "skip a tick while the run before it has not finished")
    .action(() => put(putting));
  addTaskFlags(putting);
  for (const option of putting.options) if (ONE_RUN_FLAGS.test(option.name())) option.hideHelp();

  const byName = (
    verb: string,
    summary: string,
    call: (api: ScheduleApi, name: string) => Promise<ScheduleView>,
  ): void => {
    clientCommand(schedule, `${verb} <name>`, summary).action((name: string, flags: ClientFlags) =>
      withApi(flags, async (api) => printSchedule(await call(api, name), flags)),
    );
  };
  byName("status", "show a schedule and its recent runs", (api, name) => api.getSchedule(name));
  byName("pause", "stop a schedule's ticks", (api, name) => api.pauseSchedule(name));
  byName("resume", "let a paused schedule tick again", (api, name) => api.resumeSchedule(name));
  addPageFlags(clientCommand(schedule, "list", "list schedules")).action(list);
  clientCommand(schedule, "delete <name>", "delete a schedule").action(remove);
  addWaitFlags(clientCommand(schedule, "trigger <name>", "start one extra run now"))
    .option("--id <id>", "the run's id, which makes this safe to repeat")
    .action(trigger);
  clientCommand(schedule, "preview <cron>", "show when an expression would fire; needs no server")
    .option(...ZONE_FLAG)
    .addOption(flag("--after <date>", "start from then, not from now", instant))
    .addOption(flag("--count <count>", "how many times to show", wholeNumber))
    .action(preview);
}

async function put(command: Command): Promise<void> {
  const flags = command.opts<PutFlags>();
  const { timeZone, catchUp, skipOverlap } = flags;
  const given = await scheduleFrom(command.args, flags);
  const spec = overlay(given, { timeZone, catchUp, skipOverlap, target: feedTarget(given.target) });
  await withApi(flags, async (api) => printSchedule(await api.putSchedule(spec), flags));
}

async function scheduleFrom([name, cron, task, payload]: readonly string[], flags: PutFlags): Promise<ScheduleSpec> {
  const { file, chain, payloadFile } = flags;
  if ((file ?? chain) !== undefined && ifAnySet({ ...taskFields(flags), payloadFile, task })) {
    throw usageError("a task and its flags cannot be given with --file or --chain: put them in the file");
  }
  if (file !== undefined) {
    if ((name ?? chain) !== undefined) throw usageError("--file holds the whole schedule: give no name and no --chain");
    return readDocument(file, (value) => readSchedule(value, LOCAL_TIME));
  }
  if (name === undefined || cron === undefined) throw usageError("give a name and a cron expression, or --file");
  if (chain !== undefined) return { name, cron, target: { chain: await readChainFile(chain) } };
  if (task === undefined) throw usageError("give the name of the task to start, or --chain");
  return { name, cron, target: { task: await taskFromFlags(task, payload, flags) } };
}

function list(flags: ClientFlags & PageFlags): Promise<void> {
  return withApi(flags, async (api) =>
    printList(await collect((page) => api.listSchedules(page), flags), SCHEDULES, flags),
  );
}

function remove(name: string, flags: ClientFlags): Promise<void> {
  return withApi(flags, async (api) => {
    await api.deleteSchedule(name);
    if (flags.json) printJson({ name, deleted: true });
    else print(`${name} deleted`);
  });
}

function trigger(name: string, flags: ClientFlags & WaitFlags & { readonly id?: string }): Promise<void> {
  return withApi(flags, async (api) => {
    const id = await api.triggerSchedule(name, flags.id);
    if (waits(flags)) printOutcome(await followEither(api, id, flags), flags);
    else if (flags.json) printJson({ id });
    else print(id);
  });
}

function preview(cron: string, flags: PreviewFlags): Promise<void> {
  const { timeZone, after, count } = flags;
  const show = async (api: Api): Promise<void> => {
    const answer = await api.previewSchedule({ cron, timeZone, after, count });
    if (flags.json) printJson(previewJson(answer));
    else print([answer.description, ...answer.times.map((time) => formatTime(time, timeZone ?? "UTC"))]);
  };
  return withApi(namesNoConnection(flags) ? { backend: "memory:" } : flags, show, { storesNothing: true });
}

function printSchedule(schedule: ScheduleView, flags: ClientFlags): void {
  if (flags.json) printJson(scheduleJson(schedule));
  else print(describeSchedule(schedule));
}
