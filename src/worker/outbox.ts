import type { Outcome } from "../api/workers.js";
import { hasCode } from "../model/errors.js";
import type { Millis } from "../model/time.js";
import { Alarm } from "./alarm.js";
import { BYTES_PER_CALL, ITEMS_PER_CALL, type Link } from "./link.js";

interface Parcel {
  readonly outcomes: readonly Outcome[];
  readonly giveUpAt: Millis;
}

/** Sends outcomes in batches, and repeats each until it is answered or its lease is surely over. */
export class Outbox {
  readonly #link: Link;
  readonly #onAnswer: () => void;
  readonly #retry: Alarm;
  #fresh: Outcome[] = [];
  #failed: Parcel[] = [];
  #leaseDuration: Millis = 0;
  #unsaved = 0;
  #stopped = false;

  constructor(link: Link, onAnswer: () => void) {
    this.#link = link;
    this.#onAnswer = onAnswer;
    this.#retry = new Alarm(link.clock, () => {
      for (const parcel of this.#failed.splice(0)) void this.#send(parcel);
    });
  }

  get isEmpty(): boolean {
    return this.#unsaved === 0;
  }

  /** Outcomes are not getting through, so more work would only be done in vain. */
  get isBlocked(): boolean {
    return this.#failed.length > 0;
  }

  add(outcome: Outcome, leaseDuration: Millis): void {
    this.#fresh.push(outcome);
    this.#leaseDuration = leaseDuration;
    this.#unsaved++;
  }

  flush(): void {
    if (this.#fresh.length === 0) return;
    const fresh = this.#fresh;
    this.#fresh = [];
    // A lease outlasts its promised length when the store is away, for then nobody can take it over.
    const giveUpAt = this.#link.clock.elapsed() + 2 * this.#leaseDuration;
    for (const outcomes of splitIntoCalls(fresh)) void this.#send({ outcomes, giveUpAt });
  }

  /** Gives up on what is unsaved. An outcome that is added later gets one try. */
  stop(): void {
    this.#stopped = true;
    this.#retry.clear();
    this.#failed = [];
    this.#reportDropped(this.#unsaved);
  }

  async #send(parcel: Parcel): Promise<void> {
    const { outcomes, giveUpAt } = parcel;
    let dropped = outcomes.length;
    try {
      const refused = await this.#link.api.finishTasks(outcomes);
      this.#link.succeeded("finish");
      dropped = refused.filter(({ reason }) => reason === "lease_lost").length;
    } catch (error) {
      if (this.#stopped) return;
      const delay = this.#link.failed("finish", error);
      if (hasCode(error, "invalid_argument")) {
        // One outcome that is refused must not take the others with it.
        if (outcomes.length > 1) {
          for (const outcome of outcomes) void this.#send({ outcomes: [outcome], giveUpAt });
          return;
        }
      } else if (this.#link.clock.elapsed() < giveUpAt) {
        this.#failed.push(parcel);
        this.#retry.set(Math.min(delay, this.#leaseDuration / 10));
        return;
      }
    }
    this.#unsaved -= outcomes.length;
    if (!this.#stopped) this.#reportDropped(dropped);
    this.#onAnswer();
  }

  #reportDropped(count: number): void {
    if (count > 0) this.#link.listener.outcomesDropped?.(count);
  }
}

function splitIntoCalls(outcomes: readonly Outcome[]): Outcome[][] {
  let call: Outcome[] = [];
  let bytes = 0;
  const calls = [call];
  for (const outcome of outcomes) {
    if (bytes >= BYTES_PER_CALL || call.length === ITEMS_PER_CALL) {
      calls.push((call = []));
      bytes = 0;
    }
    call.push(outcome);
    bytes += sizeOf(outcome);
  }
  return calls;
}

function sizeOf(outcome: Outcome): number {
  if (outcome.kind === "success") return outcome.result?.length ?? 0;
  return outcome.kind === "failure" ? Buffer.byteLength(outcome.message + (outcome.stack ?? "")) : 0;
}
