// A task's follow-up work. It looks only at the record, not at how it got there, so anyone can do it, and do it again.
import type { Launch } from "../../model/follow-up.js";
import { isFinished, tie, waitsAt, type Task } from "../../model/task/task.js";
import { reportToChain } from "../chains/progress.js";
import type { Core } from "../core.js";
import { settleKey } from "../keys/concurrency.js";
import { followDependencies, tellDependants } from "../keys/dependencies.js";
import { contest, resolveKey } from "../keys/uniqueness.js";
import { launch, targetIn } from "../launches.js";
import type { Stored } from "../storage/writes.js";
import { changeTask } from "./refs.js";
import { inputOf } from "./views.js";

export async function settleTask(core: Core, stored: Stored<Task>): Promise<void> {
  const task = stored.value;
  const { member, hasDependants, uniqueId, turn, launch: note } = task.ties;
  const finished = isFinished(task);
  const work: Promise<unknown>[] = [];
  if (turn !== undefined) work.push(settleKey(core, task));
  if (uniqueId !== undefined)
    work.push(waitsAt(task, "unique") ? contest(core, task, uniqueId) : resolveKey(core, uniqueId));
  // It can wait at its unique key for any time, and only a place in their lines keeps its dependencies meanwhile.
  if (waitsAt(task, "dependencies") || waitsAt(task, "unique")) work.push(followDependencies(core, task));
  if (finished && member) work.push(reportToChain(core, task, member));
  if (finished && hasDependants) work.push(tellDependants(core, task));
  if (note) work.push(launchFallback(core, task, note));
  await Promise.all(work);

  const clear = (present: Task): Task =>
    owesTheSame(present, task) ? tie(present, { owedSince: undefined, launch: undefined }) : present;
  await changeTask(core, task, clear, stored);
}

/** Whether the work that was done for `done` is all that `present` calls for. */
function owesTheSame(present: Task, done: Task): boolean {
  const duties = ({ status, ties, run }: Task): string =>
    [
      ties.owedSince,
      status.state,
      status.since,
      "gate" in status && status.gate,
      ties.turn,
      ties.doomed,
      ties.member?.epoch,
      run?.secret,
    ].join();
  return present === done || duties(present) === duties(done);
}

function launchFallback(core: Core, task: Task, note: Launch): Promise<void> {
  return launch(core, {
    launcher: { kind: "task", id: task.id, at: note.at },
    note,
    async prepare() {
      const target = targetIn((await core.tasks.withBodies(task, ["fallback"]))?.fallback);
      // Its chain may have been retried since, but the note stands for the failure.
      const failure = inputOf({ ...task, result: undefined, status: { state: "failed", since: note.at } });
      return target && { target, ties: { inputs: [failure], traceContext: task.ties.traceContext } };
    },
    async choose({ id }) {
      const chosen = await changeTask(core, task, (present) =>
        present.ties.launch?.at === note.at && present.ties.launch.id === undefined
          ? tie(present, { launch: { ...note, id }, fallbackId: id })
          : present,
      );
      return chosen?.ties.launch?.at === note.at ? chosen.ties.launch.id : undefined;
    },
  });
}
