// What each kind of record does when its due time comes.
import type { Chain } from "../model/chain/chain.js";
import type { Line } from "../model/line.js";
import { elapse } from "../model/task/attempts.js";
import { isFinished, type Task } from "../model/task/task.js";
import type { Instant } from "../model/time.js";
import { checkForming } from "./chains/forming.js";
import type { Core } from "./core.js";
import { followUpChain, followUpLine, followUpSchedule, followUpTask } from "./follow-ups.js";
import { checkHolders } from "./keys/concurrency.js";
import { checkLine } from "./keys/dependencies.js";
import { checkPage } from "./keys/lines.js";
import { resolveKey } from "./keys/uniqueness.js";
import { DueLoop } from "./due.js";
import { takeTicks } from "./schedules/ticks.js";
import type { Value } from "./storage/kind.js";
import type { Records } from "./storage/records.js";
import type { Stored } from "./storage/writes.js";
import { checkAdoption } from "./tasks/adoption.js";
import { expireTask } from "./tasks/retention.js";

/** Runs until the engine closes. */
export function keepTime(core: Core): Promise<void> {
  const awakeSince: Instant = core.now();
  const handlers = new Map<string, (id: string) => Promise<void>>();
  // A kind that this release does not know is left for one that does.
  const loop = new DueLoop(core, async (key) => handlers.get(key.charAt(0))?.(key.slice(1)));
  const on = <T extends Value>(records: Records<T>, handle: (stored: Stored<T>) => Promise<unknown>): void => {
    loop.announce(records);
    handlers.set(records.kind.prefix, async (id) => {
      // The index may trail, and other engines sweep it too.
      const stored = await records.read(id);
      if (stored && (records.kind.index(stored.value).dueAt ?? Infinity) <= core.now()) await handle(stored);
    });
  };

  on(core.tasks, (stored) => onTask(core, stored));
  on(core.chains, (stored) => onChain(core, stored));
  on(core.schedules, (stored) =>
    stored.value.owedSince === undefined ? takeTicks(core, stored, awakeSince) : followUpSchedule(core, stored),
  );
  on(core.lines, (stored) => onLine(core, stored));
  on(core.linePages, (stored) => checkPage(core, stored));
  on(core.uniqueKeys, (stored) => resolveKey(core, stored.value.id));
  on(core.workers, (stored) => core.workers.replace(stored, undefined));
  return loop.run();
}

function onTask(core: Core, stored: Stored<Task>): Promise<unknown> {
  const task = stored.value;
  if (isFinished(task))
    return task.ties.owedSince === undefined ? expireTask(core, stored, task) : followUpTask(core, stored);
  if (task.ties.checkAt !== undefined) return checkAdoption(core, stored);
  const moved = elapse(task, { now: core.now(), random: core.random });
  if (moved === task) return followUpTask(core, stored);
  const again = (present: Task): Task =>
    present === task ? moved : elapse(present, { now: core.now(), random: core.random });
  return core.tasks.change(task.id, again, stored);
}

function onChain(core: Core, stored: Stored<Chain>): Promise<unknown> {
  if (stored.value.status.state === "forming") return checkForming(core, stored);
  return stored.value.owedSince === undefined ? core.chains.replace(stored, undefined) : followUpChain(core, stored);
}

function onLine(core: Core, stored: Stored<Line>): Promise<void> {
  const { owner, owedSince } = stored.value;
  if (owner) return checkLine(core, stored, owner);
  return owedSince === undefined ? checkHolders(core, stored) : followUpLine(core, stored);
}
