import type { RevocationReason } from "../api/workers.js";
import { BusyMap, type BusySet } from "../model/busy-map.js";
import type { Millis } from "../model/time.js";
import { Alarm } from "./alarm.js";
import { ITEMS_PER_CALL, type Link } from "./link.js";
import type { Run } from "./run.js";

/** An attempt that ends sooner than this costs no timer and no heartbeat. */
const QUICK: Millis = 40;

// The rest are shares of the lease's length.
/**
 * A renewal counts from its sending but is confirmed only when its wait ends, so what the worker knows can be two
 * rounds old. A sixth leaves room for an outage of half a lease on top of that.
 */
const ROUND = 1 / 6;
/** The handler is stopped this long before another worker could take its task. */
const MARGIN = 1 / 20;
const RETRY = 1 / 30;
/** A heartbeat for a lease as old as this does not wait, so that it is confirmed at once. */
const OVERDUE = 0.4;

type Runs = Pick<BusySet<Run>, "size" | "values">;

interface Beat {
  readonly runs: readonly Run[];
  readonly controller: AbortController;
  /** Rings if the answer is late. */
  readonly late: Alarm;
}

interface Watch {
  /** Rings at the timeout or at the end of the lease, whichever comes first. */
  readonly alarm: Alarm;
  beat: Beat | undefined;
}

/**
 * Keeps leases alive, and says when an attempt has to stop. Every attempt that is not quick is in one waiting
 * heartbeat, which a cancel ends at once. Newcomers get a heartbeat of their own, so that they cause no second renewal
 * of the others; all the waits of a round end together, and the next round merges them.
 */
export class Leases {
  readonly #link: Link;
  readonly #runs: Runs;
  readonly #revoke: (run: Run, reason: RevocationReason) => void;
  readonly #watches = new BusyMap<Run, Watch>();
  readonly #beats = new Set<Beat>();
  readonly #sweep: Alarm;
  #roundEnd: Millis = 0;

  /** `runs` is a live view of the attempts that are not over. */
  constructor(link: Link, runs: Runs, revoke: (run: Run, reason: RevocationReason) => void) {
    this.#link = link;
    this.#runs = runs;
    this.#revoke = revoke;
    this.#sweep = new Alarm(link.clock, () => {
      this.#renewUncovered();
    });
  }

  add(run: Run): void {
    this.#sweep.set(QUICK);
    if (run.attempt.timeout < 2 * QUICK) this.#watch(run);
  }

  remove(run: Run): void {
    const watch = this.#watches.get(run);
    if (!watch) return;
    watch.alarm.clear();
    this.#watches.delete(run);
    for (const beat of this.#beats) {
      if (!beat.runs.every(({ over }) => over)) continue;
      this.#end(beat);
      beat.controller.abort();
    }
  }

  /** For when every attempt is over. */
  stop(): void {
    this.#sweep.clear();
  }

  #watch(run: Run): Watch {
    const { clock } = this.#link;
    const timeoutAt = run.claimedAt + run.attempt.timeout;
    const left = (): Millis => Math.min(timeoutAt, expiryOf(run)) - clock.elapsed();
    const alarm = new Alarm(clock, () => {
      if (left() > 0) alarm.set(left());
      else this.#revoke(run, timeoutAt <= expiryOf(run) ? "timeout" : "lease_lost");
    });
    alarm.set(left());
    const watch = { alarm, beat: undefined };
    this.#watches.set(run, watch);
    return watch;
  }

  #renewUncovered(): void {
    const now = this.#link.clock.elapsed();
    const due: Run[] = [];
    for (const run of this.#runs.values()) {
      if (now - run.claimedAt < QUICK) this.#sweep.set(QUICK);
      else if (!(this.#watches.get(run) ?? this.#watch(run)).beat) due.push(run);
    }
    while (due.length > 0) void this.#renew(due.splice(0, ITEMS_PER_CALL), now);
  }

  async #renew(runs: readonly Run[], now: Millis): Promise<void> {
    const lease = Math.min(...runs.map(({ leaseDuration }) => leaseDuration));
    if (this.#roundEnd - now < QUICK) this.#roundEnd = now + lease * ROUND;
    const overdue = runs.some(({ renewedAt }) => now - renewedAt > lease * OVERDUE);
    const wait = overdue ? 0 : Math.ceil(this.#roundEnd - now);
    const beat = this.#begin(runs, wait + lease * ROUND);
    const renewals = runs.map(({ attempt }) => ({ lease: attempt.lease }));
    try {
      const revoked = await this.#link.api.heartbeat(renewals, { wait, signal: beat.controller.signal });
      if (beat.controller.signal.aborted) return;
      this.#link.succeeded("renew");
      const reasons = new Map(revoked.map(({ lease, reason }) => [lease, reason]));
      for (const run of runs) {
        const reason = reasons.get(run.attempt.lease);
        if (reason) this.#revoke(run, reason);
        else run.renewedAt = Math.max(run.renewedAt, now);
      }
      this.#followUp(beat, QUICK);
    } catch (error) {
      if (beat.controller.signal.aborted) return;
      this.#followUp(beat, Math.min(this.#link.failed("renew", error), lease * RETRY));
    }
  }

  /** A late heartbeat may be stuck or only slow, so another is sent and its own answer still counts. */
  #begin(runs: readonly Run[], lateAfter: Millis): Beat {
    const late = new Alarm(this.#link.clock, () => {
      this.#uncover(beat);
      this.#renewUncovered();
    });
    const beat = { runs, controller: new AbortController(), late };
    late.set(lateAfter);
    this.#beats.add(beat);
    for (const run of runs) {
      const watch = this.#watches.get(run);
      if (watch) watch.beat = beat;
    }
    return beat;
  }

  #followUp(beat: Beat, delay: Millis): void {
    this.#end(beat);
    if (this.#runs.size > 0) this.#sweep.set(delay);
  }

  #end(beat: Beat): void {
    beat.late.clear();
    this.#beats.delete(beat);
    this.#uncover(beat);
  }

  #uncover(beat: Beat): void {
    for (const run of beat.runs) {
      const watch = this.#watches.get(run);
      if (watch?.beat === beat) watch.beat = undefined;
    }
  }
}

export function expiryOf(run: Run): Millis {
  return run.renewedAt + run.leaseDuration * (1 - MARGIN);
}
