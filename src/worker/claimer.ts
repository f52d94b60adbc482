import { setMaxListeners } from "node:events";
import type { Claim } from "../api/workers.js";
import { LIMITS } from "../model/limits.js";
import { type Millis, SECOND } from "../model/time.js";
import { Alarm } from "./alarm.js";
import type { Link } from "./link.js";
import type { Ask, QueueShares } from "./queue-shares.js";

const WAIT: Millis = 10 * SECOND;
/** Slots that come free beyond these claims are asked for as soon as one of them answers. */
const MOST_IN_FLIGHT = 8;
/** How long waiting claims may leave out a queue that has room, before they are made again. */
const PATIENCE: Millis = 50;
/** A server that is closing ends every wait at once. After this many such answers in a row, claims slow down. */
const MOST_EARLY_ANSWERS = 2 * MOST_IN_FLIGHT;

const NOTHING: Claim = { attempts: [], leaseDuration: 0 };

export interface ClaimerOptions {
  readonly link: Link;
  readonly shares: QueueShares;
  readonly workerId: string;
  readonly names: readonly string[];
  readonly accept: (claim: Claim) => void;
  /** It is worth calling `fill` again. */
  readonly changed: () => void;
}

/** Asks for work. Several claims may be in flight, and together they never ask for more than the free slots. */
export class Claimer {
  readonly #options: ClaimerOptions;
  readonly #rest: Alarm;
  readonly #review: Alarm;
  /** Shared by the claims in flight, which are only ever ended together. */
  #interruption = sharedController();
  #inFlight = 0;
  #waiting = 0;
  #asked = 0;
  #earlyAnswers = 0;
  #stopped = false;

  constructor(options: ClaimerOptions) {
    this.#options = options;
    this.#rest = new Alarm(options.link.clock, options.changed);
    this.#review = new Alarm(options.link.clock, () => {
      if (options.shares.overlooksQueue) this.interrupt();
    });
  }

  get inFlight(): number {
    return this.#inFlight;
  }

  /** No claim is due to answer, unless work turns up. */
  get isWaiting(): boolean {
    return this.#waiting === this.#inFlight;
  }

  fill(freeSlots: number): void {
    const { shares } = this.#options;
    if (this.#stopped || this.#rest.isSet) return;
    while (freeSlots > this.#asked && this.#inFlight < MOST_IN_FLIGHT) {
      const ask = shares.ask(Math.min(freeSlots - this.#asked, LIMITS.tasksPerClaim));
      if (!ask) break;
      void this.#claim(ask);
    }
    if (this.#inFlight > 0 && shares.overlooksQueue) this.#review.set(PATIENCE);
    else this.#review.clear();
  }

  /** Makes the claims in flight answer now. They may still bring attempts. */
  interrupt(): void {
    if (this.#inFlight === 0) return;
    this.#interruption.abort();
    this.#interruption = sharedController();
  }

  stop(): void {
    this.#stopped = true;
    this.#rest.clear();
    this.#review.clear();
    this.interrupt();
  }

  async #claim(ask: Ask): Promise<void> {
    const { link, shares, workerId, names, accept, changed } = this.#options;
    const { queues, maxTasks, queueLimits } = ask;
    const { signal } = this.#interruption;
    // After a failure, a prompt answer shows that the outage is over.
    const waits = !ask.rationed && !link.isFailing("claim");
    const sentAt = link.clock.elapsed();
    let claim = NOTHING;
    this.#count(1, ask, waits);
    try {
      const wait = waits ? WAIT : 0;
      claim = await link.api.claimTasks({ workerId, names, queues, maxTasks, queueLimits, wait, signal });
      link.succeeded("claim");
      const early = waits && claim.attempts.length === 0 && link.clock.elapsed() - sentAt < PATIENCE && !signal.aborted;
      this.#earlyAnswers = early ? this.#earlyAnswers + 1 : 0;
      if (this.#earlyAnswers > MOST_EARLY_ANSWERS) this.#rest.set(PATIENCE);
    } catch (error) {
      if (!signal.aborted) this.#rest.set(link.failed("claim", error));
    }
    this.#count(-1, ask, waits);
    shares.answered(ask, claim.attempts);
    if (claim.attempts.length > 0) accept(claim);
    changed();
  }

  #count(change: 1 | -1, ask: Ask, waits: boolean): void {
    this.#inFlight += change;
    this.#asked += change * ask.maxTasks;
    if (waits) this.#waiting += change;
  }
}

function sharedController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
