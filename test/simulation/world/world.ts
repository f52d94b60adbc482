import { createHash } from "node:crypto";
import { Ledger } from "../checks/ledger.js";
import { Chance } from "./chance.js";
import { drawProfile, type Fault, type Feature, type Profile } from "./profile.js";
import { Scheduler } from "./scheduler.js";

export interface RunOptions {
  readonly seed: number;
  /** No fault at all. */
  readonly calm?: boolean;
  readonly trace?: (line: string) => void;
}

export type Rule =
  | "nothing lost"
  | "one outcome"
  | "chains finish"
  | "one run a tick"
  | "same bytes"
  | "nothing hangs"
  | "nothing left"
  | "limits"
  | "order"
  | "on time"
  | "fallbacks"
  | "retention"
  | "port contract"
  | "no fault";

export interface Violation {
  readonly rule: Rule;
  readonly detail: string;
  readonly at: number;
}

/** What all parts of one run share. */
export class World {
  readonly scheduler = new Scheduler();
  readonly chance: Chance;
  readonly profile: Profile;
  readonly ledger: Ledger;
  readonly counts: Record<string, number> = {};
  /** The first broken rule ends the run. */
  violation: Violation | undefined;
  /** Whether faults are being made. */
  stormy = false;
  /** When the last thing that a fault held up arrives. */
  quietAt = 0;
  readonly #history = createHash("sha256");
  readonly #trace: RunOptions["trace"];

  constructor({ seed, calm = false, trace }: RunOptions) {
    this.chance = new Chance(seed);
    this.profile = drawProfile(this.chance, calm);
    this.ledger = new Ledger(this);
    this.#trace = trace;
  }

  /** How far an engine's idea of the time can be from another's. */
  get clockError(): number {
    const { skew, storeHasClock, longestDelay } = this.profile;
    return skew && 4 * skew + (storeHasClock ? longestDelay : 0);
  }

  uses(feature: Feature, probability = 1): boolean {
    return this.profile.features.includes(feature) && this.chance.odds(probability);
  }

  /** Decides whether this fault happens now. */
  strikes(fault: Fault, where: string, probability = this.profile.faultRate): boolean {
    if (!this.stormy || !this.profile.faults.includes(fault) || !this.chance.odds(probability)) return false;
    this.count(fault);
    this.log(`FAULT ${fault}: ${where}`);
    return true;
  }

  /** How long a fault holds something up. */
  holdUp(): number {
    const { longestDelay } = this.profile;
    const delay = this.chance.odds(0.5) ? this.chance.upTo(longestDelay) : this.chance.between(1, longestDelay);
    this.quietAt = Math.max(this.quietAt, this.scheduler.elapsed() + delay);
    return delay;
  }

  latency(): number {
    return this.chance.between(0, this.profile.latency);
  }

  count(what: string): void {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
  }

  /** `detail` is worked out only for a trace. */
  log(event: string, detail?: () => string): void {
    const line = `${String(this.scheduler.elapsed()).padStart(7)} ${event}`;
    this.#history.update(line);
    this.#trace?.(detail ? `${line} ${detail()}` : line);
  }

  /** Equal for two runs only if the same things happened at the same times. */
  fingerprint(): string {
    return this.#history.copy().digest("hex");
  }

  check(rule: Rule, holds: unknown, detail: string): void {
    if (!holds) this.violation ??= { rule, detail, at: this.scheduler.elapsed() };
  }

  /** Starts work that nobody waits for. */
  spawn(work: Promise<unknown>): void {
    work.catch((error) => this.check("no fault", false, `unexpected error: ${error?.stack}`));
  }
}
