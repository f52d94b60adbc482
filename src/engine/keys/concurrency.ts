// Concurrency keys. A task that its key holds back waits in the key's line, and is published only when admitted.
//
// A place names one turn of one task. A task never returns to a turn that it has left, so a place that is out of date
// can always be told, and dropped, by looking at its task.
import { digest } from "../../model/ids.js";
import { admit, endOf, isSameTurn, type Holder, type Line, type Place } from "../../model/line.js";
import { passKey } from "../../model/task/gates.js";
import { waitsAt, type Task } from "../../model/task/task.js";
import type { Core } from "../core.js";
import type { Stored } from "../storage/writes.js";
import { append, LINE_CHECK, newLine, placesFrom } from "./lines.js";

/** Lines the task up if it waits for its key, and frees what it held in earlier turns. */
export async function settleKey(core: Core, task: Task): Promise<void> {
  const { concurrency } = task.options;
  const { turn } = task.ties;
  if (!concurrency || turn === undefined) return;
  const id = `k${digest(task.queue, concurrency.key)}`;
  const waits = waitsAt(task, "key");
  const lastEnded = waits || task.ties.holdsKey ? turn - 1 : turn;
  const isOver = (holder: Holder): boolean =>
    holder.id === task.id && holder.origin === task.origin && (holder.turn ?? 0) <= lastEnded;

  await core.lines.update(id, async (present, committed) => {
    let line = present && without(present, isOver);
    if (waits) {
      const place = { id: task.id, origin: task.origin, turn, limit: concurrency.limit };
      line = await append(core, { line: line ?? newLine(core, id), committed }, place);
    }
    return line && line !== present ? admitNext(core, line) : present;
  });
}

/** Tells new holders, and replaces any that no longer wait. */
export async function settleLine(core: Core, line: Line): Promise<void> {
  const fresh = line.holders.filter((holder) => holder.fresh);
  const tasks = await Promise.all(
    fresh.map((holder) =>
      core.tasks.change(holder.id, (task) =>
        isTurn(task, holder) && waitsAt(task, "key") ? passKey(task, core.now()) : task,
      ),
    ),
  );
  const gone = fresh.filter((holder, index) => {
    const task = tasks[index]?.value;
    return !isTurn(task, holder) || !task.ties.holdsKey;
  });
  // Tasks are often cancelled in bulk, so after one that has gone the whole next page is looked at.
  const goneAhead = gone.length > 0 || fresh.length === 0 ? await goneAtFront(core, line) : [];

  await core.lines.update(line.id, (present) => {
    if (present?.origin !== line.origin) return present;
    const holders = without(present, (holder) => gone.some((other) => isSameTurn(other, holder))).holders.map(
      (holder) => (fresh.some((other) => isSameTurn(other, holder)) ? { ...holder, fresh: undefined } : holder),
    );
    return admitNext(core, { ...present, holders }, goneAhead);
  });
}

/** Writes that land late can bring a line back with holders that have left, so now and then each is told afresh. */
export async function checkHolders(core: Core, stored: Stored<Line>): Promise<void> {
  const holders = stored.value.holders.map((holder) => ({ ...holder, fresh: true }));
  const now = core.now();
  await core.lines.replace(stored, { ...stored.value, holders, owedSince: now, checkAt: now + LINE_CHECK });
}

/** The line owes a follow-up while a holder has not been told, or while it may have room beyond the page that was read. */
async function admitNext(core: Core, line: Line, gone: readonly Place[] = []): Promise<Line> {
  const full = line.served < line.paged && line.nextLimit !== undefined && line.holders.length >= line.nextLimit;
  const front = full && gone.length === 0 ? undefined : await placesFrom(core, line, line.served);
  const admitted = front ? admit(line, front, gone) : line;
  const unread = admitted.nextLimit === undefined && admitted.served < endOf(line);
  const owes = unread || admitted.holders.some((holder) => holder.fresh);
  return { ...admitted, owedSince: owes ? core.now() : undefined };
}

async function goneAtFront(core: Core, line: Line): Promise<Place[]> {
  const front = await placesFrom(core, line, line.served);
  const tasks = await Promise.all(front.map((place) => core.tasks.get(place.id)));
  return front.filter((place, index) => !isTurn(tasks[index], place) || !waitsAt(tasks[index], "key"));
}

function isTurn(task: Task | undefined, place: Place): task is Task {
  return task?.origin === place.origin && task.ties.turn === place.turn;
}

function without(line: Line, isOver: (holder: Holder) => boolean): Line {
  return line.holders.some(isOver) ? { ...line, holders: line.holders.filter((holder) => !isOver(holder)) } : line;
}
