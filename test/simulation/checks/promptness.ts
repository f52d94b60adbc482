// With no fault, nothing waits for a poll, or for the recovery that stands behind it.
import { FOLLOW_UP_GRACE } from "../../../src/model/follow-up.js";
import type { World } from "../world/world.js";

export function checkPromptness(world: World): void {
  const { ledger, scheduler, profile } = world;
  if (!profile.calm) return;
  const roundTrips = 10 + 30 * profile.latency;
  const checkDebt = (id: string, owedSince = Infinity) => {
    world.check("on time", scheduler.now() - owedSince < FOLLOW_UP_GRACE, `a follow-up of ${id} was left to recovery`);
  };

  ledger.tasks.on(({ before, after }) => {
    if (!before) return;
    const { id, status, ties } = before;
    checkDebt(id, ties.owedSince);
    const late = "runAt" in status ? scheduler.now() - status.runAt : 0;
    world.check("on time", late <= roundTrips, `${id} was still ${status.state} ${late} ms after its time`);
    const republished =
      status.state === "queued" && after?.status.state === "queued" && after.status.since > status.since;
    if (republished && after.history.misses === before.history.misses) world.count("republished");
  });
  ledger.chains.on(({ before, record }) => checkDebt(record.id, before?.owedSince));
  ledger.lines.on(({ before, record }) => checkDebt(`line ${record.id}`, before?.owedSince));
}
