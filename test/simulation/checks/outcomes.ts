// No accepted task is lost, and each has exactly one outcome.
import { isFinal } from "../../../src/model/state.js";
import { isFinished, isRunning, lastError, waitsAt, type Task } from "../../../src/model/task/task.js";
import type { World } from "../world/world.js";
import { nameOf, type Change } from "./ledger.js";

/** Checks each write as it lands, and answers with what to check at the end. */
export function checkOutcomes(world: World): () => void {
  const { ledger } = world;
  /** Ids of the tasks that have reached an end, or were deleted on request. */
  const ended = new Set<string>();
  /** By `nameOf`, as are the rest. */
  const succeeded = new Set<string>();
  const reopenings = new Map<string, number>();

  ledger.tasks.on((change) => {
    const { before, after, record: task } = change;
    if (before && (!after || after.ties.doomed) && wasDeletionAsked(world, before)) ledger.deleted.add(nameOf(task));
    const deleted = ledger.deleted.has(nameOf(task));
    world.check("nothing lost", deleted || !task.ties.doomed, `${task.id} is being deleted, and nobody asked`);
    // A worker that is busy or cut off costs a task some misses each second, so this many take minutes.
    const misses = task.history.misses ?? 0;
    world.check("nothing hangs", misses < 1000, `${task.id} never reaches the worker that has its handler`);
    checkRun(world, change);
    // A store remembers nothing of a removed record, so the write that created it can land once more.
    if (!before && succeeded.delete(nameOf(task))) {
      world.count("revived tasks");
      world.check("one outcome", !world.profile.calm, `${task.id} was added again after it had succeeded`);
    }
    const run = isRunning(before) ? ledger.runs.get(before.run.secret) : undefined;
    if (run?.recorded && run.outcome?.kind === "success") succeeded.add(nameOf(task));
    world.check("one outcome", !isRunning(after) || !succeeded.has(nameOf(task)), `${task.id} ran after its success`);

    if (before && !after && !deleted) {
      if (isFinished(before)) checkRetention(world, before);
      else if (endedWithoutTrace(world, before)) ended.add(task.id);
      else {
        // It may have been a candidate, or lost its unique key. Then no caller was told that it was added.
        const provisional = waitsAt(before, "parent") || waitsAt(before, "unique");
        world.check("nothing lost", provisional, `${task.id} was removed while ${before.status.state}`);
      }
    }
    if (deleted || isFinished(task)) ended.add(task.id);

    if (before && after && isFinished(before) && after.status.state !== before.status.state) {
      world.count("reopened tasks");
      const times = (reopenings.get(nameOf(task)) ?? 0) + 1;
      reopenings.set(nameOf(task), times);
      const asked = ledger.asked.retry.filter((id) => id === task.id || id === task.ties.member?.chainId).length;
      const allowed = before.status.state !== "succeeded" && !isFinal(after.status.state) && times <= asked;
      world.check("one outcome", allowed, `${task.id} went from ${before.status.state} to ${after.status.state}`);
    }
    if (after?.status.state === "cancelled" && before?.status.state !== "cancelled") checkCancellation(world, after);
  });

  return () => {
    for (const id of ledger.accepted.tasks) {
      world.check("nothing lost", ended.has(id), `${id} was accepted, and never reached an end`);
    }
    for (const { task, handedOut } of ledger.runs.values()) {
      world.check("one outcome", handedOut || !world.profile.calm, `an attempt of ${task.id} reached no worker`);
    }
  };
}

function checkRun(world: World, { before, after }: Change<Task>): void {
  const { ledger, profile } = world;
  if (isRunning(after) && after.run.secret !== before?.run?.secret) {
    const { id, attempts, options } = after;
    world.count("attempts");
    world.check("one outcome", before?.status.state === "queued", `${id} started while ${before?.status.state}`);
    world.check("limits", attempts <= (options.maxRetries ?? 3) + 1, `${id} started attempt ${attempts}`);
    ledger.runs.set(after.run.secret, { task: after });
  }
  if (!isRunning(before) || isRunning(after)) {
    const unearned = after?.status.state === "succeeded" && before?.status.state !== "succeeded";
    world.check("one outcome", !unearned, `${after?.id} succeeded without running`);
    return;
  }
  const run = ledger.runs.get(before.run.secret);
  if (!run) return;
  const revoked = after?.run?.revoked;
  if (revoked === "lease_lost") {
    world.count("lost leases");
    world.check("no fault", !profile.calm, `${before.id} lost its worker, with no fault`);
    const lapsed = before.status.leaseUntil <= world.scheduler.now() + world.clockError;
    world.check("one outcome", lapsed, `${before.id} was taken from its worker before the lease had run out`);
  }
  run.recorded = run.outcome !== undefined && revoked === undefined;
  if (!after || revoked) return;
  const problem = `${before.id} became ${after.status.state}, not as its lease holder said`;
  world.check("one outcome", run.outcome !== undefined && run.outcome.kind === outcomeShown(before, after), problem);
}

/** A later change, such as a cancel, can share the outcome's write, so the state alone does not tell. */
function outcomeShown(before: Task, after: Task) {
  if (after.status.state === "succeeded") return "success";
  if (after.attempts < before.attempts) return "release";
  const blames = ({ kind, attempt }) => ["handler", "timeout"].includes(kind) && attempt === before.attempts;
  const failures = (task: Task) => JSON.stringify(task.history.errors?.filter(blames) ?? []);
  return after.status.state === "failed" || failures(after) !== failures(before) ? "failure" : undefined;
}

function checkRetention(world: World, task: Task): void {
  const { retention = 0, failureRetention = 0 } = task.options;
  const keptUntil = task.status.since + (task.status.state === "succeeded" ? retention : failureRetention);
  world.check("retention", world.scheduler.now() + world.clockError >= keptUntil, `${task.id} was removed early`);
}

/** With no retention, the write that ends a task is the one that removes it. */
function endedWithoutTrace(world: World, task: Task): boolean {
  const { retention, failureRetention, deadline = Infinity, unique } = task.options;
  const outcome = isRunning(task) ? world.ledger.runs.get(task.run.secret)?.outcome : undefined;
  if (retention === 0 && outcome?.kind === "success") return true;
  if (failureRetention !== 0) return false;
  const late = deadline <= world.scheduler.now() + world.clockError;
  return isRunning(task) || late || world.ledger.wasAsked("cancel", task) || !!task.ties.dependencies || !!unique;
}

function wasDeletionAsked({ ledger, scheduler, quietAt }: World, task: Task): boolean {
  if (ledger.asked.delete.includes(task.id)) return true;
  const now = scheduler.elapsed();
  return ledger.purges.some(
    ({ queue, states, endedAt }) =>
      queue === task.queue && states.includes(task.status.state) && now <= Math.max(endedAt, quietAt) + 1000,
  );
}

/** Cancelling a task for no reason would be one more way to lose it. */
function checkCancellation(world: World, task: Task): void {
  const { ledger } = world;
  const error = lastError(task);
  const { member, dependencies = [] } = task.ties;
  if (error?.message.includes("deleted before this task could use it")) {
    const deleted = [...ledger.deleted].some((name) => error.message.includes(name.split("@")[0]));
    // Nothing keeps the results that a finished task once had, and a retry comes too late for them.
    const retried = !member && ledger.wasAsked("retry", task);
    world.check("retention", deleted || retried, `${task.id} was cancelled: ${error.message}`);
    return;
  }
  const letDown = dependencies.some(
    (ref) =>
      ledger.deleted.has(nameOf(ref)) ||
      ledger.lastSeen.get(nameOf(ref))?.status.state !== "succeeded" ||
      ledger.asked.retry.includes(ref.id) ||
      ledger.wasAsked("retry", ledger.lastSeen.get(nameOf(ref)) ?? task),
  );
  const chain = member && ledger.chains.live.get(member.chainId);
  const chainEnded = member && (chain?.status.state !== "running" || chain.epoch > member.epoch);
  const replaced = task.options.unique && error?.message.startsWith("replaced");
  const asked = task.ties.doomed || ledger.wasAsked("cancel", task);
  const retried = dependencies.length > 0 && ledger.wasAsked("retry", task);
  const reason = asked || letDown || chainEnded || replaced || retried;
  world.check("nothing lost", reason, `${task.id} was cancelled for no reason: ${error?.message}`);
}
