// No task starts that a key, a queue's limit, a dependency or the time should hold back.
import { isFinished, isRunning, waitsAt, type Task } from "../../../src/model/task/task.js";
import type { World } from "../world/world.js";
import { nameOf } from "./ledger.js";

export function checkLimits(world: World): void {
  const { ledger } = world;
  const pastUnique = new Set<string>();
  const starts = new Map<string, number[]>();
  ledger.tasks.on(({ before, after: task }) => {
    if (!task) return;
    if (waitsAt(before, "unique") && !waitsAt(task, "unique") && !isFinished(task)) {
      checkUniqueness(world, task, pastUnique);
      pastUnique.add(nameOf(task));
    }
    if (!isRunning(task) || isRunning(before)) return;
    const neighbours = [...ledger.tasks.live.values()].filter((other) => other.queue === task.queue && other !== task);
    starts.set(task.queue, [...(starts.get(task.queue) ?? []), world.scheduler.elapsed()]);
    checkQueue(world, task, { neighbours, starts: starts.get(task.queue) ?? [] });
    checkKey(world, task, neighbours);
    checkTimes(world, task);
    for (const ref of task.ties.dependencies ?? []) {
      world.count("dependencies met");
      const state = ledger.lastSeen.get(nameOf(ref))?.status.state;
      world.check("order", state === "succeeded", `${task.id} started while its dependency ${ref.id} was ${state}`);
    }
  });
  ledger.pages.on(({ before }) => before ?? world.count("pages of lines"));
}

function checkQueue(world: World, task: Task, { neighbours, starts }: { neighbours: Task[]; starts: number[] }): void {
  const { ledger, profile } = world;
  const now = world.scheduler.elapsed();
  const { maxRunning = Infinity, rateLimit } = ledger.limits.get(task.queue) ?? {};
  const running = neighbours.filter(isRunning).length + 1;
  world.check("limits", running <= maxRunning, `${running} tasks of ${task.queue} run, over its cap of ${maxRunning}`);

  // Room is taken before an attempt starts, so starts that were held up in between can come closer together.
  const heldUp = profile.calm ? 12 * profile.latency : 2 * profile.longestDelay + world.clockError;
  for (const [index, at] of rateLimit ? starts.entries() : []) {
    const allowed = (Math.floor((now - at + heldUp) / (rateLimit?.period ?? 1)) + 1) * (rateLimit?.count ?? 0);
    const count = starts.length - index;
    world.check("limits", count <= allowed, `${count} tasks of ${task.queue} started within ${now - at} ms`);
  }
  const paused = now - (ledger.pausedAt.get(task.queue) ?? now);
  world.check("limits", paused <= 1000 + heldUp, `${task.id} started ${paused} ms after its queue was paused`);
}

function checkKey(world: World, task: Task, neighbours: Task[]): void {
  const { key, limit = 1 } = task.options.concurrency ?? {};
  if (key === undefined) return;
  const rivals = neighbours.filter((other) => other.options.concurrency?.key === key && !isFinished(other));
  const running = rivals.filter(isRunning).length + 1;
  world.check("limits", running <= limit, `${running} tasks run with the key ${key}, over its limit of ${limit}`);
  if (limit > 1) return;
  const inOrder = rivals.filter((other) => !world.ledger.wasAsked("retry", other));
  const begun = inOrder.find((other) => other.run !== undefined);
  world.check("order", !begun, `${task.id} started between two attempts of ${begun?.id}`);
  const { behind, removed } = world.ledger;
  const passed = inOrder.find(({ id }) => behind.get(task.id)?.includes(id) && !removed.has(id));
  world.check("order", !passed, `${task.id} started before ${passed?.id}, which came first`);
}

function checkTimes(world: World, task: Task): void {
  const { runAt = 0, delay = 0, deadline = Infinity } = task.options;
  const startedAt = task.status.since;
  world.check("limits", startedAt < deadline, `${task.id} started after its deadline`);
  const due = startedAt + world.clockError >= Math.max(runAt, task.createdAt + delay);
  world.check("limits", due || world.ledger.wasAsked("retry", task), `${task.id} started before its time`);
}

/** The task has just got past its unique key, as `earlier` did before it. */
function checkUniqueness(world: World, task: Task, earlier: ReadonlySet<string>): void {
  const { ledger } = world;
  const { key, window, replace } = task.options.unique ?? {};
  world.count("unique keys taken");
  for (const name of earlier) {
    const other = ledger.lastSeen.get(name);
    if (!other || other.origin === task.origin || other.options.unique?.key !== key) continue;
    if (ledger.deleted.has(name) || ledger.wasAsked("retry", other)) continue;
    const going = ledger.tasks.live.get(other.id) === other && !isFinished(other);
    const inWindow = world.scheduler.now() + world.clockError < other.createdAt + (window ?? Infinity);
    const holds = inWindow && (going || (window !== undefined && !replace));
    world.check("limits", !holds, `${task.id} took the unique key ${key}, which ${other.id} holds`);
  }
}
