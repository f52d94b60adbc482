// Starts the follow-up work that a record owes: at once for whoever wrote it, and through the due index after a crash.
import type { Chain } from "../model/chain/chain.js";
import type { Line } from "../model/line.js";
import type { Schedule } from "../model/schedule.js";
import type { Task } from "../model/task/task.js";
import { settleChain } from "./chains/progress.js";
import type { Core } from "./core.js";
import { settleLine } from "./keys/concurrency.js";
import { dropServedPages } from "./keys/lines.js";
import { settleSchedule } from "./schedules/ticks.js";
import type { Stored } from "./storage/writes.js";
import { settleTask } from "./tasks/settle.js";

export function followUpOwnWrites(core: Core): void {
  const start = (work: Promise<void>): void => void core.background.run("follow up", work);
  // Whoever adds a task follows it up, so as to do so in order.
  core.tasks.observe((after, before) => {
    if (before && after?.value.ties.owedSince !== undefined) start(followUpTask(core, after));
  });
  core.chains.observe((after, before) => {
    if (after?.value.owedSince !== undefined && isNewDebt(after.value, before)) start(followUpChain(core, after));
  });
  core.schedules.observe((after, before) => {
    if (after?.value.owedSince !== undefined && before?.owedSince === undefined) start(followUpSchedule(core, after));
  });
  core.lines.observe((after, before) => {
    const line = after?.version === undefined ? undefined : after.value;
    if (before && before.served < before.paged) start(dropServedPages(core, before, line));
    if (after && line?.owedSince !== undefined) start(followUpLine(core, after));
  });
}

export async function followUpTask(core: Core, stored: Stored<Task>): Promise<void> {
  if (stored.value.ties.owedSince === undefined) return;
  const settle = async (waited: boolean): Promise<void> => {
    // The last to ask may have had an older version than one who asked before.
    const latest = waited ? await core.tasks.read(stored.value.id) : stored;
    if (latest?.value.ties.owedSince !== undefined) await settleTask(core, latest);
  };
  await core.flights.run(`task ${stored.value.id}`, settle, stored.version);
}

export function followUpChain(core: Core, stored: Stored<Chain>): Promise<void> {
  const { origin, epoch, step, status } = stored.value;
  // One step need not wait for the clearing of the step before.
  return core.flights.run(`chain ${origin} ${epoch} ${step} ${status.state}`, () => settleChain(core, stored), origin);
}

export function followUpSchedule(core: Core, stored: Stored<Schedule>): Promise<void> {
  return core.flights.run(`schedule ${stored.value.id}`, () => settleSchedule(core, stored.value.id));
}

export function followUpLine(core: Core, stored: Stored<Line>): Promise<void> {
  return core.flights.run(`line ${stored.value.id}`, () => settleLine(core, stored.value), stored.version);
}

/** A report that only sets a bit leaves the debt as it was, and with whoever has it. */
function isNewDebt(chain: Chain, before: Chain | undefined): boolean {
  return chain.step !== before?.step || chain.epoch !== before.epoch || chain.status.state !== before.status.state;
}
