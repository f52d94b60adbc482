import type { Page, WaitOptions } from "../../api/calls.js";
import type { Outcome, Renewal, Revocation } from "../../api/workers.js";
import { checkOutcome, checkRenewal } from "../../model/check/worker.js";
import { checkList } from "../../model/check/values.js";
import { BatonError } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { Input } from "../../model/state.js";
import { elapse, failAttempt, handBack, renew, succeed, timedOut, type Moment } from "../../model/task/attempts.js";
import {
  holdsLease,
  isRunning,
  overtimeAt,
  type RevocationReason,
  type RunningTask,
  type Task,
} from "../../model/task/task.js";
import type { Instant } from "../../model/time.js";
import type { Core } from "../core.js";
import { badPageToken } from "../page-token.js";
import { TOPIC } from "../signals.js";
import { allOrThrow } from "../storage/caller.js";
import { LastWrites } from "../storage/last-writes.js";
import { checkWait } from "../watching.js";
import { loadInputs, measureInputs } from "./inputs.js";
import type { Intake } from "./intake.js";
import { parseLease } from "./lease-token.js";
import type { Registry } from "./registry.js";

/** What a worker does with the attempts that it holds. */
export class Leases {
  readonly #core: Core;
  readonly #intake: Intake;
  readonly #registry: Registry;
  readonly #held: LastWrites<Task>;

  constructor(core: Core, { intake, registry }: { intake: Intake; registry: Registry }) {
    this.#core = core;
    this.#intake = intake;
    this.#registry = registry;
    this.#held = new LastWrites(core.tasks, { keeps: isRunning, most: 20_000 });
  }

  async heartbeat(renewals: readonly Renewal[], options: WaitOptions): Promise<Revocation[]> {
    const core = this.#core;
    checkList("renewals", renewals, LIMITS.tasksPerAdd);
    for (const [index, renewal] of renewals.entries()) checkRenewal(renewal, `renewals[${index}]`);
    const wait = checkWait(options.wait, LIMITS.workerWait);
    const deadline = core.clock.elapsed() + wait;
    const topics = wait > 0 ? renewals.map(({ lease }) => TOPIC.lease + parseLease(lease).id) : [];
    const watch = core.signals.watch(topics, options.signal);
    try {
      let tasks = await Promise.all(renewals.map((renewal) => this.#renew(renewal)));
      for (;;) {
        const revoked = renewals.flatMap(({ lease }, index) => {
          const task = tasks[index];
          const { id, secret } = parseLease(lease);
          if (holdsLease(task, secret)) return [];
          return [{ lease, reason: (id === "" ? undefined : reasonFor(task, secret)) ?? "lease_lost" }];
        });
        const left = deadline - core.clock.elapsed();
        if (revoked.length > 0 || left <= 0) return revoked;
        await watch.next(Math.min(left, 2 * core.pollInterval));
        if (!watch.isOpen() || core.clock.elapsed() >= deadline) return [];
        // The leases were renewed, and a failed look must not say otherwise.
        const before = tasks;
        tasks = await Promise.all(renewals.map(({ lease }) => this.#read(lease))).catch(() => before);
      }
    } finally {
      watch.close();
    }
  }

  async finish(outcomes: readonly Outcome[]): Promise<Revocation[]> {
    const core = this.#core;
    checkList("outcomes", outcomes, LIMITS.tasksPerAdd);
    outcomes.forEach(checkOutcome);
    const moment = (): Moment => ({ now: core.now(), random: core.random });
    const requests = outcomes.map((outcome) => {
      const { id, secret } = parseLease(outcome.lease);
      const guess = this.#held.get(id);
      if (guess) this.#intake.noteFinished(guess.value.queue);
      const decide = (task: Task | undefined): Task | undefined =>
        holdsLease(task, secret) ? conclude(task, outcome, moment()) : task;
      return { id, decide, guess, secret, lease: outcome.lease };
    });
    const results = allOrThrow(await core.tasks.updateAll(requests));
    const revoked: Revocation[] = [];
    requests.forEach(({ lease, secret }, index) => {
      const task = results[index]?.value;
      const reason = task ? reasonFor(task, secret) : "lease_lost";
      if (reason) revoked.push({ lease, reason });
    });
    return revoked;
  }

  async listInputs(lease: string, pageToken: string): Promise<Page<Input>> {
    if (!/^\d{0,9}$/.test(pageToken)) throw badPageToken();
    const task = await this.#read(lease);
    if (!holdsLease(task, parseLease(lease).secret)) {
      throw new BatonError("failed_precondition", "the lease has ended, or was never given out: stop the attempt");
    }
    if (task.ties.inputs) return { items: task.ties.inputs };
    return loadInputs(this.#core, await measureInputs(this.#core, task, Number(pageToken)));
  }

  async #renew(renewal: Renewal): Promise<Task | undefined> {
    const core = this.#core;
    const { id, secret } = parseLease(renewal.lease);
    const extend = (task: Task): Task => {
      if (!holdsLease(task, secret)) return task;
      const now = core.now();
      const bare = renewal.progress === undefined && renewal.checkpoint === undefined;
      if (overtimeAt(task) > now && bare && task.status.leaseUntil >= now + core.lease) return task;
      return elapse(renew(task, renewal, leaseEnd(core, now)), { now, random: core.random });
    };
    const task = (await core.tasks.change(id, extend, this.#held.get(id)))?.value;
    if (holdsLease(task, secret)) this.#registry.touch(task.run.workerId);
    return task;
  }

  #read(lease: string): Promise<Task | undefined> {
    return this.#core.tasks.get(parseLease(lease).id);
  }
}

/** A little over what is promised, so that a heartbeat soon after the last need not write. */
export function leaseEnd(core: Core, now: Instant): Instant {
  return now + Math.ceil(core.lease * 1.125);
}

function conclude(task: RunningTask, outcome: Outcome, moment: Moment): Task {
  if (outcome.kind === "success") return succeed(task, outcome, moment.now);
  if (outcome.kind === "release") return handBack(task, outcome, moment.now);
  const { message, stack, permanent, retryAfter } = outcome;
  const cause = outcome.timedOut
    ? timedOut(task)
    : ({ kind: "handler", message: message || "the handler failed" } as const);
  return failAttempt(task, { ...cause, stack, permanent, retryAfter }, moment);
}

/** Why the attempt was taken from its worker. `undefined` if it was not. */
function reasonFor(task: Task | undefined, secret: string): RevocationReason | undefined {
  if (!task) return "cancelled";
  return task.run?.secret === secret ? task.run.revoked : "lease_lost";
}
