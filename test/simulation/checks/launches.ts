// A cron tick starts one run, and a failure starts its fallback once.
import type { Launcher } from "../../../src/model/follow-up.js";
import { isFinal } from "../../../src/model/state.js";
import { isFinished, waitsAt } from "../../../src/model/task/task.js";
import type { World } from "../world/world.js";

/** Every simulated schedule ticks this often. */
export const TICK_PERIOD = 2000;

export function checkLaunches(world: World): () => void {
  const { ledger } = world;
  /** For each schedule, the ticks that have started a run, with the id of the run. */
  const ticks = new Map<string, Map<number, string>>();
  /** A schedule that is deleted and put again is a new one, which knows nothing of the old one's ticks. */
  const remade = new Set<string>();
  const spans = new Map<string, { first: number; next: number }>();
  /** For each task or chain that has a fallback: its failures, less the fallbacks that have started. */
  const owed = new Map<string, number>();
  const owe = (whose: string, count: number) => owed.set(whose, (owed.get(whose) ?? 0) + count);
  const isGoing = (id: string) => {
    const { status } = ledger.tasks.live.get(id) ?? ledger.chains.live.get(id) ?? {};
    return (
      status !== undefined &&
      !isFinal(status.state) &&
      status.state !== "forming" &&
      !("gate" in status && status.gate === "parent")
    );
  };

  const started = new Set<string>();
  const start = ({ kind, id, at }: Launcher, run: string) => {
    // Late writes can bring back a run that was removed. It is the same run, repeated.
    if (started.has(run) && ledger.removed.has(run) && !world.profile.calm) return;
    started.add(run);
    if (kind !== "schedule") {
      world.count("fallbacks");
      owe(`${kind} ${id}`, -1);
      world.check("fallbacks", (owed.get(`${kind} ${id}`) ?? 0) >= 0, `${kind} ${id} started one fallback too many`);
      return;
    }
    world.count("ticks");
    const runs = ticks.get(id) ?? new Map<number, string>();
    world.check(
      "one run a tick",
      !runs.has(at) || remade.has(id),
      `a tick of ${id} started both ${runs.get(at)} and ${run}`,
    );
    if (ledger.schedules.live.get(id)?.skipOverlap && !ledger.disturbed.has(id)) {
      const other = [...runs.values()].find((earlier) => isGoing(earlier) && !ledger.asked.retry.includes(earlier));
      world.check("one run a tick", !other, `${id} started ${run} while ${other} was still going`);
    }
    ticks.set(id, runs.set(at, run));
  };

  /** Candidates that were cancelled or deleted before they could be let go. */
  const forestalled = new Set<string>();
  ledger.tasks.on(({ before, after, record: task }) => {
    const { launcher } = task.ties;
    if (launcher && before && waitsAt(before, "parent") && !waitsAt(after, "parent")) {
      if (after && !isFinished(after)) start(launcher, task.id);
      else if (after || ledger.deleted.has(`${task.id}@${task.origin}`) || ledger.wasAsked("cancel", task))
        forestalled.add(`${launcher.kind} ${launcher.id}`);
    }
    const fails = after?.status.state === "failed" && before?.status.state !== "failed";
    if (fails && task.fallback !== undefined) owe(`task ${task.id}`, 1);
  });
  ledger.chains.on(({ before, after }) => {
    if (!after || after.status.state === before?.status.state) return;
    if (after.launcher && before?.status.state === "forming") start(after.launcher, after.id);
    const fails = after.status.state === "ending" && after.status.as === "failed";
    if (fails && after.fallback !== undefined) owe(`chain ${after.id}`, 1);
  });
  ledger.schedules.on(({ after, record }) => {
    if (!after && !world.profile.calm) remade.add(record.id);
    if (after?.nextAt === undefined || after.catchUp !== "all" || after.skipOverlap) return;
    spans.set(after.id, { first: spans.get(after.id)?.first ?? after.nextAt, next: after.nextAt });
  });

  return () => {
    for (const [whose, count] of owed) {
      world.check("fallbacks", count === 0 || forestalled.has(whose), `${whose} failed, and started no fallback`);
    }
    for (const [name, { first, next }] of spans) {
      if (ledger.disturbed.has(name) || forestalled.has(`schedule ${name}`)) continue;
      for (let at = first; at < next; at += TICK_PERIOD) {
        world.check(
          "one run a tick",
          ticks.get(name)?.has(at),
          `tick ${(at - first) / TICK_PERIOD} of ${name} never ran`,
        );
      }
    }
  };
}
