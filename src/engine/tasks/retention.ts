// Removes a finished task whose time is up, unless others still need it.
import { chainExpiresAt, needsMember } from "../../model/chain/chain.js";
import { tie, type FinishedTask, type Task } from "../../model/task/task.js";
import { HOUR, SECOND, type Instant } from "../../model/time.js";
import type { Core } from "../core.js";
import { isStillFollowed, JOINING_TIME } from "../keys/dependencies.js";
import type { Stored } from "../storage/writes.js";

export async function expireTask(core: Core, stored: Stored<Task>, task: FinishedTask): Promise<void> {
  const { member, hasDependants } = task.ties;
  const keepUntil = (member ?? hasDependants) ? await neededUntil(core, task) : undefined;
  await core.tasks.replace(
    stored,
    keepUntil === undefined ? undefined : tie(task, { keepUntil, awaitsDependant: undefined }),
  );
}

async function neededUntil(core: Core, task: FinishedTask): Promise<Instant | undefined> {
  const now = core.now();
  // An outage may have used up a new dependant's time to join the line, so it gets as long again from now.
  if (task.ties.awaitsDependant) return now + JOINING_TIME;
  // Asking again after as long as it has been needed so far keeps both the asking and the overstay small.
  const later = now + Math.min(Math.max(now - task.status.since, SECOND), HOUR);
  const { member, hasDependants } = task.ties;
  const chain = member && (await core.chains.get(member.chainId));
  if (member && chain?.origin === task.origin && needsMember(chain, member)) {
    const end = chainExpiresAt(chain);
    if (end === undefined || end > now) return end ?? later;
    // It can be retried until its record has gone.
    if (chain.status.state !== "succeeded") return now + SECOND;
  }
  if (!hasDependants) return undefined;
  return (await isStillFollowed(core, task)) ? later : undefined;
}
