// A chain always finishes, and each step is started once, after the step before it.
import { isFinal } from "../../../src/model/state.js";
import { isFinished, waitsAt, type Task } from "../../../src/model/task/task.js";
import type { World } from "../world/world.js";
import { nameOf } from "./ledger.js";

export function checkChains(world: World): () => void {
  const { ledger } = world;
  /** The tasks of each chain as last stored, by its origin and then by id. */
  const members = new Map<string, Map<string, Task>>();
  const opened = new Set<string>();
  const finished = new Set<string>();
  const succeeded = new Set<string>();
  const membersOf = (origin: string) => [...(members.get(origin)?.values() ?? [])];
  /** Whether the chain may go on past this task. */
  const isPassed = (task: Task) =>
    succeeded.has(nameOf(task)) ||
    (task.options.tags?.lenient !== undefined && (finished.has(nameOf(task)) || ledger.deleted.has(nameOf(task))));

  ledger.tasks.on(({ before, after, record: task }) => {
    const { member } = task.ties;
    if (!member) return;
    members.set(task.origin, (members.get(task.origin) ?? new Map()).set(task.id, task));
    if (isFinished(task)) finished.add(nameOf(task));
    if (task.status.state === "succeeded") succeeded.add(nameOf(task));
    const wasIdle = before && (waitsAt(before, "parent") || isFinished(before));
    if (!wasIdle || !after || waitsAt(after, "parent") || isFinished(after)) return;

    const opening = `${nameOf(task)} ${member.epoch}`;
    world.check("chains finish", !opened.has(opening), `${task.id} was started twice`);
    opened.add(opening);
    const open = membersOf(task.origin).find((other) => stepOf(other) < member.step && !isPassed(other));
    world.check("chains finish", !open, `${task.id} was started while ${open?.id} was ${open?.status.state}`);
  });

  const ended = new Set<string>();
  ledger.chains.on(({ before, after, record: chain }) => {
    const [from, to] = [before?.status.state, after?.status.state];
    if (from === to) return;
    const tasks = membersOf(chain.origin);
    if (to === undefined) {
      world.check("chains finish", from === "forming" || isFinal(from ?? ""), `chain ${chain.id} was removed: ${from}`);
    } else if (isFinal(from ?? "")) {
      const asked = ledger.asked.retry.filter((id) => id === chain.id).length;
      const allowed = from !== "succeeded" && chain.epoch <= asked;
      world.check("one outcome", allowed, `chain ${chain.id} went from ${from} to ${to}`);
    }
    if (to === "ending") {
      const cause = tasks.some(
        (task) => ledger.deleted.has(nameOf(task)) || (isFinished(task) && task.status.state !== "succeeded"),
      );
      const asked = ledger.asked.cancel.includes(chain.id);
      world.check("chains finish", cause || asked, `chain ${chain.id} ended for no reason: ${chain.error?.message}`);
    }
    if (!isFinal(to ?? "")) return;
    ended.add(chain.id);
    world.count(`${to} chains`);
    const open = tasks.find((task) =>
      to === "succeeded" ? !isPassed(task) : !finished.has(nameOf(task)) && !ledger.deleted.has(nameOf(task)),
    );
    world.check("chains finish", !open, `chain ${chain.id} has ${to} while ${open?.id} is ${open?.status.state}`);
  });

  return () => {
    for (const id of ledger.accepted.chains) {
      world.check("chains finish", ended.has(id), `chain ${id} was accepted, and never finished`);
    }
  };
}

function stepOf(task: Task): number {
  return task.ties.member?.step ?? 0;
}
