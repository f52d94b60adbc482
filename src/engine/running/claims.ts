// A claim: find the queues that have room, wait for offers, and start what the worker can run.
import type { Attempt, Claim, ClaimRequest } from "../../api/workers.js";
import { checkCount, checkName, checkNames } from "../../model/check/values.js";
import { LIMITS, MIB } from "../../model/limits.js";
import { isLimited, roomIn, type Queue } from "../../model/queue.js";
import { DEFAULT_QUEUE } from "../../model/spec.js";
import { keepsMissing } from "../../model/task/attempts.js";
import { earlier, type Instant, type Millis } from "../../model/time.js";
import { sleep } from "../../ports/clock.js";
import type { Core } from "../core.js";
import { TOPIC } from "../signals.js";
import { checkWait } from "../watching.js";
import type { Intake } from "./intake.js";
import type { Offer } from "./offers.js";
import type { Registry } from "./registry.js";
import type { Repair } from "./repair.js";
import { startAttempts, type Taker } from "./starting.js";

export interface ClaimParts {
  readonly core: Core;
  readonly intake: Intake;
  readonly registry: Registry;
  readonly repair: Repair;
}

interface Demand extends Taker {
  readonly queues: readonly string[];
  readonly limits: ReadonlyMap<string, number> | undefined;
  readonly max: number;
}

const DEFAULT_MAX_BYTES = 64 * MIB;
/** Long enough for a task that this worker cannot run to reach another. */
const STANDING_ASIDE: Millis = 50;

export async function claimTasks(parts: ClaimParts, request: ClaimRequest): Promise<Claim> {
  const { core, registry, repair } = parts;
  const demand = readDemand(request, registry);
  const deadline = core.clock.elapsed() + checkWait(request.wait, LIMITS.workerWait);
  let attempts: Attempt[] = [];
  for (let more = true; attempts.length === 0 && more && !core.signals.closed && !request.signal?.aborted;) {
    registry.touch(demand.workerId, demand);
    repair.noteClaim(demand.queues);
    const ahead = takeAhead(parts, demand);
    let offers = ahead instanceof Promise ? await ahead : ahead;
    if (offers.length === 0) {
      // The wait is cut into pieces, so that an idle worker stays listed.
      const wait = Math.min(Math.max(0, deadline - core.clock.elapsed()), registry.interval);
      const received = await receive(parts, demand, { wait, signal: request.signal });
      offers = received.offers;
      more = received.heard || core.clock.elapsed() < deadline;
    }
    const receivedAt = core.now();
    if (request.signal?.aborted) parts.intake.giveBack(offers);
    else if (offers.length > 0) attempts = await startAttempts(core, offers, demand);
    if (attempts.length === 0 && offers.some(({ stored }) => keepsMissing(stored.value, receivedAt))) {
      await sleep(core.clock, Math.min(STANDING_ASIDE, deadline - core.clock.elapsed()), request.signal);
    }
  }
  return { attempts, leaseDuration: core.lease };
}

/** Only a claim on one queue with no limits uses the shelf: with more, what was fetched ahead would upset their order. */
function takeAhead(
  { core, intake }: ClaimParts,
  { queues: [name, ...others], limits, max }: Demand,
): Offer[] | Promise<Offer[]> {
  const queue = name !== undefined && others.length === 0 ? core.queueCache.peek(name) : undefined;
  return queue && !isLimited(queue) ? intake.takeAhead(queue.id, Math.min(max, limits?.get(queue.id) ?? max)) : [];
}

async function receive(
  { core, intake }: ClaimParts,
  demand: Demand,
  { wait, signal }: { wait: Millis; signal: AbortSignal | undefined },
): Promise<{ offers: Offer[]; heard: boolean }> {
  // With many queues, hearing of all is cheaper than subscribing to each.
  const watch = core.signals.watch(
    demand.queues.length > 50 ? [TOPIC.queue] : demand.queues.map((name) => TOPIC.queue + name),
    signal,
  );
  try {
    const settings = await Promise.all(demand.queues.map((name) => core.queueCache.get(name)));
    const { open, opensAt, blocked } = findRoom(settings, demand, core.now());
    const patience = Math.min(wait, blocked ? core.pollInterval / 2 : Infinity, (opensAt ?? Infinity) - core.now());
    if (open.length === 0) {
      if (patience > 0) await watch.next(patience);
      return { offers: [], heard: false };
    }
    const received = await watch.during((interrupt) =>
      intake.receive({ queues: open, max: demand.max, wait: Math.max(0, Math.ceil(patience)), signal: interrupt }),
    );
    const [only, ...others] = settings;
    if (only && others.length === 0 && !isLimited(only) && received.offers.length === demand.max)
      intake.fetchAhead(only.id);
    return received;
  } finally {
    watch.close();
  }
}

function findRoom(
  queues: readonly Queue[],
  { limits, max }: Demand,
  now: Instant,
): { open: { name: string; max: number }[]; opensAt: Instant | undefined; blocked: boolean } {
  const open: { name: string; max: number }[] = [];
  let opensAt: Instant | undefined;
  let blocked = false;
  for (const queue of queues) {
    const room = roomIn(queue, now);
    const most = Math.min(max, room.count, limits?.get(queue.id) ?? max);
    if (most > 0) open.push({ name: queue.id, max: most });
    blocked ||= room.count === 0;
    opensAt = earlier(opensAt, room.opensAt);
  }
  return { open, opensAt, blocked };
}

function readDemand(request: ClaimRequest, registry: Registry): Demand {
  const { workerId, queues = [], names = [], maxTasks = 1, queueLimits, maxBytes = DEFAULT_MAX_BYTES } = request;
  checkName("workerId", workerId);
  checkNames("queues", queues, LIMITS.queuesPerWorker);
  checkNames("names", names, LIMITS.namesPerWorker);
  checkCount("maxTasks", maxTasks, { min: 1 });
  for (const limit of queueLimits?.values() ?? []) checkCount("queueLimits", limit, { min: 0 });
  const distinct = queues.length > 1 ? [...new Set(queues)] : queues;
  const max = Math.min(maxTasks, LIMITS.tasksPerClaim);
  return {
    workerId,
    queues: distinct.length > 0 ? distinct : [DEFAULT_QUEUE],
    names,
    limits: queueLimits,
    max,
    maxBytes,
    registry,
  };
}
