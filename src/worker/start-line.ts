import type { Claim } from "../api/workers.js";
import { type Millis, SECOND } from "../model/time.js";
import type { Clock } from "../ports/clock.js";
import type { Run } from "./run.js";
import type { Runner } from "./runner.js";

/** Handlers that block are started over several turns, so that outcomes and heartbeats get out between them. */
const LONGEST_STREAK: Millis = 20;
/** How long a suspect that could not be run alone here waits for a quieter worker. */
const SUSPECT_DELAY: Millis = SECOND;

/** Decides when a claimed attempt starts: at once, unless it is suspected of killing workers and has to run alone. */
export class StartLine {
  readonly #clock: Clock;
  readonly #runner: Runner;
  /** Each with a function that cancels its timer. */
  readonly #suspects = new Map<Run, () => void>();
  #alone: Run | undefined;
  #closed = false;

  constructor(clock: Clock, runner: Runner) {
    this.#clock = clock;
    this.#runner = runner;
  }

  /** A suspect is waiting or running, so nothing else may be claimed. */
  get isReserved(): boolean {
    if (this.#alone?.over) this.#alone = undefined;
    return this.#alone !== undefined || this.#suspects.size > 0;
  }

  accept({ attempts, leaseDuration }: Claim): void {
    const now = this.#clock.elapsed();
    const ready: Run[] = [];
    for (const attempt of attempts) {
      const run = this.#runner.hold(attempt, now, leaseDuration);
      if (attempt.runAlone && !this.#closed) this.#detain(run);
      else ready.push(run);
    }
    this.#start(ready);
  }

  /** Call only while no claim is in flight and every outcome is saved, so that a crash would cost nothing else. */
  startSuspect(): void {
    for (const run of this.#suspects.keys()) if (run.over) this.#discharge(run);
    const [run] = this.#suspects.keys();
    const { slotsUsed, unfinished } = this.#runner;
    if (!run || Math.max(slotsUsed, unfinished) > this.#suspects.size) return;
    this.#discharge(run);
    this.#alone = run;
    this.#runner.start(run, this.#clock.elapsed());
  }

  /** Whatever has not started is handed back, now or when it arrives. */
  close(): void {
    this.#closed = true;
    for (const run of this.#suspects.keys()) {
      this.#discharge(run);
      this.#runner.handBack(run);
    }
  }

  #start(runs: readonly Run[]): void {
    const began = this.#clock.elapsed();
    let started = 0;
    for (const run of runs) {
      const now = started === 0 ? began : this.#clock.elapsed();
      if (now - began > LONGEST_STREAK) {
        this.#clock.defer(() => {
          this.#start(runs.slice(started));
        });
        return;
      }
      if (this.#closed) this.#runner.handBack(run);
      else this.#runner.start(run, now);
      started++;
    }
  }

  /** The timeout runs from the claim, so a suspect is handed back before the wait has eaten most of it. */
  #detain(run: Run): void {
    const cancel = this.#clock.after(run.attempt.timeout / 2, () => {
      this.#discharge(run);
      this.#runner.handBack(run, SUSPECT_DELAY);
    });
    this.#suspects.set(run, cancel);
  }

  #discharge(run: Run): void {
    this.#suspects.get(run)?.();
    this.#suspects.delete(run);
  }
}
