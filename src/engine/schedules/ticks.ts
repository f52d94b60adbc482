// Turns a schedule's ticks into runs. Taking ticks is one compare-and-set, so however many engines try, one succeeds.
import { stateOf } from "../../model/chain/chain.js";
import { parseCron } from "../../model/cron.js";
import type { Launch } from "../../model/follow-up.js";
import { chooseRun, dropTick, tick, type Schedule } from "../../model/schedule.js";
import { isFinished } from "../../model/task/task.js";
import type { Instant } from "../../model/time.js";
import type { Core } from "../core.js";
import { launch, targetIn } from "../launches.js";
import type { Stored } from "../storage/writes.js";

export async function takeTicks(core: Core, stored: Stored<Schedule>, awakeSince: Instant): Promise<void> {
  const take = (schedule: Schedule): Schedule =>
    tick(schedule, parseCron(schedule.cron, schedule.timeZone), { now: core.now(), awakeSince });
  await core.schedules.change(stored.value.id, take, stored);
}

/** Starts the pending ticks, one after another. */
export async function settleSchedule(core: Core, name: string): Promise<void> {
  let stored = await core.schedules.read(name);
  for (let note = stored?.value.pending[0]; stored && note; note = stored?.value.pending[0]) {
    const { at } = note;
    if (note.id === undefined && stored.value.skipOverlap && (await isStillRunning(core, stored.value))) {
      stored = await core.schedules.change(name, (schedule) => chooseRun(schedule, at, undefined), stored);
    } else {
      await startRun(core, stored.value, note);
      stored = await core.schedules.change(name, (schedule) => dropTick(schedule, at));
    }
  }
}

function startRun(core: Core, schedule: Schedule, note: Launch): Promise<void> {
  const { id: name } = schedule;
  return launch(core, {
    launcher: { kind: "schedule", id: name, at: note.at },
    note,
    async prepare() {
      const target = targetIn((await core.schedules.withBodies(schedule, ["payload"]))?.payload);
      return target && { target, ties: { scheduleName: name, tickAt: note.at } };
    },
    async choose(candidate) {
      const stored = await core.schedules.change(name, (present) => chooseRun(present, note.at, candidate));
      return stored?.value.pending.find(({ at }) => at === note.at)?.id;
    },
  });
}

async function isStillRunning(core: Core, { latest }: Schedule): Promise<boolean> {
  if (!latest) return false;
  if (latest.kind === "chain") {
    const chain = await core.chains.get(latest.id);
    return chain !== undefined && stateOf(chain) === "running";
  }
  const task = await core.tasks.get(latest.id);
  return task !== undefined && !isFinished(task);
}
