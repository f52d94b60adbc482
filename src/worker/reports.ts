import type { Renewal, RevocationReason } from "../api/workers.js";
import { hasCode } from "../model/errors.js";
import type { Progress } from "../model/state.js";
import type { Millis } from "../model/time.js";
import { Alarm, oncePerTurn } from "./alarm.js";
import { Deferred } from "./deferred.js";
import { AbortReason } from "./errors.js";
import { BYTES_PER_CALL, ITEMS_PER_CALL, type Link } from "./link.js";
import type { Run } from "./run.js";

/** Progress alone is sent no more often than this. */
const PACE: Millis = 100;

interface Report {
  progress?: Progress;
  checkpoint?: Uint8Array;
  /** Whoever waits for the checkpoint. */
  saved?: Deferred;
  /** Set once the attempt is over: its outcome goes out after this report has had one try. */
  afterwards?: () => void;
}

/** Saves the latest progress and checkpoint of each attempt. One call is out at a time, so none overtakes another. */
export class Reports {
  readonly #link: Link;
  readonly #revoke: (run: Run, reason: RevocationReason) => void;
  readonly #unsent = new Map<Run, Report>();
  readonly #sent = new Map<Run, Report>();
  readonly #pause: Alarm;
  readonly #sendSoon: () => void;
  #pausedUntil: Millis = 0;
  #stopped = false;

  constructor(link: Link, revoke: (run: Run, reason: RevocationReason) => void) {
    this.#link = link;
    this.#revoke = revoke;
    this.#sendSoon = oncePerTurn(link.clock, () => void this.#send());
    this.#pause = new Alarm(link.clock, this.#sendSoon);
  }

  progress(run: Run, progress: Progress): void {
    this.#reportOf(run).progress = progress;
    if (!this.#pause.isSet) this.#sendAfterPause();
  }

  checkpoint(run: Run, checkpoint: Uint8Array): Promise<void> {
    const report = this.#reportOf(run);
    report.checkpoint = checkpoint;
    this.#sendSoon();
    return (report.saved ??= new Deferred()).promise;
  }

  /** Returns false, and never calls back, if the attempt has nothing unsaved. */
  flush(run: Run, afterwards: () => void): boolean {
    const report = this.#unsent.get(run) ?? this.#sent.get(run);
    if (!report) return false;
    report.afterwards = afterwards;
    this.#sendSoon();
    return true;
  }

  /** For an attempt whose lease has gone. */
  discard(run: Run): void {
    this.#sent.get(run)?.saved?.reject(run.reason);
    this.#unsent.get(run)?.saved?.reject(run.reason);
    this.#unsent.delete(run);
  }

  stop(): void {
    this.#stopped = true;
    this.#pause.clear();
    for (const [, report] of [...this.#sent, ...this.#unsent]) report.saved?.reject(new AbortReason("shutdown"));
    this.#unsent.clear();
  }

  #reportOf(run: Run): Report {
    const report = this.#unsent.get(run) ?? {};
    this.#unsent.set(run, report);
    return report;
  }

  #sendAfterPause(): void {
    const left = this.#pausedUntil - this.#link.clock.elapsed();
    if (left > 0) this.#pause.set(left);
    else this.#sendSoon();
  }

  async #send(): Promise<void> {
    if (this.#sent.size > 0 || this.#unsent.size === 0) return;
    this.#pause.clear();
    let pause = PACE;
    let hurry = false;
    try {
      const revoked = await this.#link.api.heartbeat(this.#takeRenewals());
      this.#link.succeeded("report");
      const reasons = new Map(revoked.map(({ lease, reason }) => [lease, reason]));
      for (const [run, report] of this.#sent) this.#confirm(run, report, reasons.get(run.attempt.lease));
      hurry = [...this.#unsent.values()].some((report) => report.saved ?? report.afterwards);
    } catch (error) {
      if (this.#stopped) return;
      pause = this.#link.failed("report", error);
      for (const [run, report] of this.#sent) this.#putBack(run, report, error);
    }
    this.#sent.clear();
    this.#pausedUntil = this.#link.clock.elapsed() + pause;
    if (hurry) this.#sendSoon();
    else if (this.#unsent.size > 0) this.#sendAfterPause();
  }

  #takeRenewals(): Renewal[] {
    const renewals: Renewal[] = [];
    let bytes = 0;
    for (const [run, report] of this.#unsent) {
      const { progress, checkpoint } = report;
      renewals.push({ lease: run.attempt.lease, progress, checkpoint });
      this.#unsent.delete(run);
      this.#sent.set(run, report);
      bytes += (checkpoint?.length ?? 0) + (progress?.data?.length ?? 0) + Buffer.byteLength(progress?.message ?? "");
      if (bytes >= BYTES_PER_CALL || renewals.length === ITEMS_PER_CALL) break;
    }
    return renewals;
  }

  #confirm(run: Run, report: Report, revoked: RevocationReason | undefined): void {
    if (revoked) {
      this.#revoke(run, revoked);
      report.saved?.reject(run.reason ?? new AbortReason(revoked));
    } else {
      report.saved?.resolve();
    }
    report.afterwards?.();
  }

  #putBack(run: Run, report: Report, error: unknown): void {
    if (run.over || hasCode(error, "invalid_argument")) {
      report.saved?.reject(error);
      report.afterwards?.();
      return;
    }
    const newer = this.#reportOf(run);
    newer.progress ??= report.progress;
    newer.checkpoint ??= report.checkpoint;
    if (newer.saved) report.saved?.resolve(newer.saved.promise);
    else newer.saved = report.saved;
  }
}
