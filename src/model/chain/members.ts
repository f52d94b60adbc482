// What a chain does to its tasks. `chain` may be out of date, so each rule looks at the epoch.
import type { ChainSpec } from "../spec.js";
import { cancel } from "../task/cancel.js";
import { inertDraft } from "../task/draft.js";
import { passParent } from "../task/gates.js";
import { enter } from "../task/moves.js";
import { refresh } from "../task/reopen.js";
import { isFinished, tie, waitsAt, type Task, type Ties } from "../task/task.js";
import type { Instant } from "../time.js";
import type { Chain } from "./chain.js";
import { memberId } from "./plan.js";

/** A chain's retention is the default for its tasks. */
export function draftMembers(spec: ChainSpec, chain: Chain, ties: Ties): Task[] {
  const { id: chainId, origin, createdAt: now } = chain;
  return spec.steps.flatMap(({ tasks }, step) => {
    const before = spec.steps[step - 1];
    const after =
      before && before.tasks.length <= 1
        ? before.tasks.map(({ id }) => id ?? memberId(origin, step - 1, 0))
        : undefined;
    const lenient = before?.continueOnFailure ? true : undefined;
    return tasks.map((task, index) => {
      const retention = task.retention ?? spec.retention;
      const failureRetention = task.failureRetention ?? spec.failureRetention;
      const member = { chainId, step, index, epoch: 0, after, lenient };
      const id = task.id ?? memberId(origin, step, index);
      return inertDraft({ ...task, retention, failureRetention }, { id, origin, now, ties: { ...ties, member } });
    });
  });
}

/** The task's step has come. */
export function openMember(task: Task, chain: Chain, now: Instant): Task {
  const ready = resetMember(task, chain, now);
  return epochOf(ready) === chain.epoch && waitsAt(ready, "parent") ? passParent(ready, now) : ready;
}

/** The chain has been retried, so what had failed or been cancelled waits for its step again. */
export function resetMember(task: Task, chain: Chain, now: Instant): Task {
  if (epochOf(task) >= chain.epoch || task.status.state === "succeeded" || task.ties.doomed) return task;
  return enter(stamp(refresh(task, now), chain), { state: "waiting", since: now, gate: "parent" });
}

/** The chain has ended early. */
export function closeMember(task: Task, chain: Chain, now: Instant): Task {
  if (epochOf(task) > chain.epoch || task.status.state === "succeeded") return task;
  if (isFinished(task)) return epochOf(task) === chain.epoch ? task : stamp(task, chain);
  return cancel(stamp(task, chain), { kind: "upstream", message: chain.error?.message ?? "the chain ended" }, now);
}

function epochOf(task: Task): number {
  return task.ties.member?.epoch ?? 0;
}

function stamp(task: Task, { epoch }: Chain): Task {
  const { member } = task.ties;
  return tie(task, { member: member && { ...member, epoch }, checkAt: undefined });
}
