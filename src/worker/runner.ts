import type { Attempt, Outcome, RevocationReason } from "../api/workers.js";
import { BusySet } from "../model/busy-map.js";
import { formatDuration } from "../model/duration.js";
import { type Millis, SECOND } from "../model/time.js";
import { AttemptContext, type ContextServices } from "./attempt-context.js";
import { type AbortCode, AbortReason } from "./errors.js";
import type { AttemptEnd } from "./events.js";
import { execute, ownBackoff } from "./execute.js";
import { expiryOf, Leases } from "./leases.js";
import type { Link } from "./link.js";
import type { Outbox } from "./outbox.js";
import { Reports } from "./reports.js";
import type { Routes } from "./routes.js";
import { Run } from "./run.js";

/** How long a handler keeps its slot after its signal has fired. */
const CLEAN_UP: Millis = SECOND;
/** How long a task that this worker has no handler for waits for another worker. */
const UNROUTED_DELAY: Millis = 5 * SECOND;

const ENDINGS = { success: "succeeded", failure: "failed", release: "snoozed" } as const;

export interface RunnerOptions {
  readonly link: Link;
  readonly routes: Routes;
  readonly outbox: Outbox;
  readonly freed: (queue: string) => void;
  /** There is an outcome to send, or a slot to fill. */
  readonly changed: () => void;
}

/** Takes each attempt from its claim to its end, and sees that it gets one outcome at most, whoever ends it first. */
export class Runner {
  readonly #options: RunnerOptions;
  readonly #leases: Leases;
  readonly #services: ContextServices;
  /** The attempts that are not over. */
  readonly #runs = new BusySet<Run>();
  /** Aborted handlers that still have their slots, each with a function that cancels its timer. */
  readonly #cleaningUp = new Map<Run, () => void>();
  readonly #abandoned = new WeakSet<Run>();
  /** Outcomes that wait for their attempt's last report. */
  #held = 0;

  constructor(options: RunnerOptions) {
    const { link } = options;
    const revoke = (run: Run, reason: RevocationReason): void => {
      this.#revoke(run, reason);
    };
    this.#options = options;
    this.#leases = new Leases(link, this.#runs, revoke);
    this.#services = { link, reports: new Reports(link, revoke) };
  }

  get slotsUsed(): number {
    return this.#runs.size + this.#cleaningUp.size;
  }

  /** Attempts whose outcome has not reached the outbox. */
  get unfinished(): number {
    return this.#runs.size + this.#held;
  }

  /** Gives the attempt a slot and keeps its lease. `start` or `handBack` must follow. */
  hold(attempt: Attempt, claimedAt: Millis, leaseDuration: Millis): Run {
    const run = new Run(attempt, claimedAt, leaseDuration);
    this.#runs.add(run);
    this.#leases.add(run);
    return run;
  }

  start(run: Run, now: Millis): void {
    const { link, routes } = this.#options;
    if (now >= expiryOf(run)) this.#revoke(run, "lease_lost");
    if (run.over) return;
    const route = routes.find(run.attempt);
    if (!route) {
      this.handBack(run, UNROUTED_DELAY);
      return;
    }
    const context = new AttemptContext(run, route.conversion, this.#services);
    run.context = context;
    run.startedAt = now;
    run.busy = true;
    link.listener.attemptStarted?.(context);
    execute({ run, route, context, listener: link.listener, done: this.#returned });
  }

  /** Uses up no attempt. */
  handBack(run: Run, delay?: Millis): void {
    if (!run.over) this.#end(run, { kind: "release", lease: run.attempt.lease, delay });
  }

  /** Handlers get until the end of the turn to answer their signal with a checkpoint. */
  handBackAll(): void {
    const runs = this.#runs.values();
    for (const run of runs) run.abort(new AbortReason("shutdown"));
    this.#options.link.clock.defer(() => {
      for (const run of runs) this.handBack(run);
    });
  }

  /** For when every attempt is over. */
  stop(): void {
    this.#leases.stop();
    this.#services.reports.stop();
    for (const cancel of this.#cleaningUp.values()) cancel();
    this.#cleaningUp.clear();
  }

  readonly #returned = (run: Run, outcome: Outcome | undefined): void => {
    run.busy = false;
    if (!run.reason) this.#end(run, outcome);
    else if (this.#abandoned.has(run) && run.context) this.#options.link.listener.handlerReturned?.(run.context);
    else this.#endCleanUp(run);
  };

  #revoke(run: Run, code: RevocationReason): void {
    if (run.over || run.reason) return;
    run.abort(new AbortReason(code));
    // A lost lease is left to lapse. Handing it back would hide a task that blocks every worker that it meets.
    if (code !== "timeout") this.#services.reports.discard(run);
    this.#end(run, code === "timeout" ? this.#timedOut(run) : undefined);
  }

  #timedOut({ attempt, context, reason }: Run): Outcome {
    const { routes, link } = this.#options;
    const route = routes.find(attempt);
    if (!route || !context) return { kind: "release", lease: attempt.lease };
    const message = `the attempt timed out after ${formatDuration(attempt.timeout)}`;
    const retryAfter = ownBackoff({ route, context, listener: link.listener }, reason);
    return { kind: "failure", lease: attempt.lease, message, timedOut: true, retryAfter };
  }

  #end(run: Run, outcome: Outcome | undefined): void {
    const { link, freed, changed } = this.#options;
    run.over = true;
    this.#runs.delete(run);
    this.#leases.remove(run);
    if (outcome) this.#post(run, outcome);
    if (run.context) link.listener.attemptEnded?.(run.context, endOf(run, outcome, link.clock.elapsed()));
    if (run.busy && run.reason) this.#allowCleanUp(run, run.reason.code);
    else freed(run.attempt.queue);
    changed();
  }

  #post(run: Run, outcome: Outcome): void {
    const { outbox, changed } = this.#options;
    const waits = this.#services.reports.flush(run, () => {
      this.#held--;
      outbox.add(outcome, run.leaseDuration);
      changed();
    });
    if (waits) this.#held++;
    else outbox.add(outcome, run.leaseDuration);
  }

  #allowCleanUp(run: Run, code: AbortCode): void {
    const { clock, listener } = this.#options.link;
    const cancel = clock.after(CLEAN_UP, () => {
      this.#abandoned.add(run);
      this.#endCleanUp(run);
      if (run.context) listener.handlerAbandoned?.(run.context, code);
    });
    this.#cleaningUp.set(run, cancel);
  }

  #endCleanUp(run: Run): void {
    const cancel = this.#cleaningUp.get(run);
    if (!cancel) return;
    cancel();
    this.#cleaningUp.delete(run);
    this.#options.freed(run.attempt.queue);
    this.#options.changed();
  }
}

function endOf(run: Run, outcome: Outcome | undefined, now: Millis): AttemptEnd {
  return {
    ending: run.reason?.code ?? ENDINGS[outcome?.kind ?? "failure"],
    duration: now - run.startedAt,
    error: outcome?.kind === "failure" ? outcome.message : undefined,
  };
}
