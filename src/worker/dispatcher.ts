import { oncePerTurn } from "./alarm.js";
import { AutoConcurrency } from "./auto-concurrency.js";
import { Claimer } from "./claimer.js";
import type { SlotUse } from "./events.js";
import type { Link } from "./link.js";
import { Outbox } from "./outbox.js";
import { QueueShares } from "./queue-shares.js";
import type { Routes } from "./routes.js";
import { Runner } from "./runner.js";
import type { Settings } from "./settings.js";
import { StartLine } from "./start-line.js";

export interface DispatcherOptions {
  readonly link: Link;
  readonly routes: Routes;
  readonly settings: Settings;
  /** Tasks are waiting for a thread. */
  readonly congested: () => boolean;
}

/**
 * Keeps the slots full. Whatever happens in a turn of the event loop is dealt with at its end, where the outcomes and
 * the claim for their slots go out together, so that the engine can store both in one commit.
 */
export class Dispatcher {
  readonly #options: DispatcherOptions;
  readonly #outbox: Outbox;
  readonly #runner: Runner;
  readonly #startLine: StartLine;
  readonly #claimer: Claimer;
  readonly #changed: () => void;
  #auto: AutoConcurrency | undefined;
  readonly #waiters: { readonly met: () => boolean; readonly resolve: () => void }[] = [];
  #reported: SlotUse = { used: 0, total: 0 };
  #turnDue = false;

  constructor(options: DispatcherOptions) {
    const { link, routes, settings, congested } = options;
    const { clock } = link;
    const askForTurn = oncePerTurn(clock, () => {
      this.#turn();
    });
    const changed = (): void => {
      this.#turnDue = true;
      askForTurn();
    };
    const shares = new QueueShares(settings);
    this.#options = options;
    this.#changed = changed;
    this.#outbox = new Outbox(link, changed);
    this.#runner = new Runner({ link, routes, outbox: this.#outbox, freed: shares.freed.bind(shares), changed });
    this.#startLine = new StartLine(clock, this.#runner);
    if (settings.auto) this.#auto = new AutoConcurrency({ clock, usual: settings.concurrency, congested, changed });
    this.#claimer = new Claimer({
      link,
      shares,
      workerId: settings.id,
      names: routes.names,
      accept: (claim) => {
        this.#auto?.observe(this.#runner.slotsUsed + claim.attempts.length);
        this.#startLine.accept(claim);
      },
      changed,
    });
  }

  get slots(): number {
    return this.#auto?.slots ?? this.#options.settings.concurrency;
  }

  get running(): number {
    return this.#runner.unfinished;
  }

  get isIdle(): boolean {
    const busy = this.#turnDue || this.#runner.unfinished > this.#options.routes.gathered;
    return !busy && this.#outbox.isEmpty && this.#claimer.isWaiting;
  }

  get #isSaved(): boolean {
    return this.#runner.unfinished === 0 && this.#outbox.isEmpty;
  }

  start(): void {
    this.#changed();
  }

  /** Takes nothing new. Resolves when every attempt has ended and its outcome is saved. */
  drain(): Promise<void> {
    this.#claimer.stop();
    this.#startLine.close();
    this.#auto?.stop();
    this.#auto = undefined;
    this.#options.routes.drainBatches();
    return this.#until(() => this.#isSaved);
  }

  /** Aborts what is still running. Resolves when all is handed back, including what late claims bring. */
  handBack(): Promise<void> {
    this.#runner.handBackAll();
    return this.#until(() => this.#isSaved && this.#claimer.inFlight === 0);
  }

  stop(): void {
    this.#runner.stop();
    this.#outbox.stop();
  }

  #until(met: () => boolean): Promise<void> {
    this.#changed();
    return new Promise((resolve) => this.#waiters.push({ met, resolve }));
  }

  #turn(): void {
    this.#turnDue = false;
    if (this.#startLine.isReserved) {
      this.#claimer.interrupt();
      if (this.#claimer.inFlight === 0 && this.#outbox.isEmpty) this.#startLine.startSuspect();
    }
    const used = this.#runner.slotsUsed;
    if (!this.#startLine.isReserved && !this.#outbox.isBlocked) this.#claimer.fill(this.slots - used);
    // The claim goes first, so that the store records these outcomes while the next handlers run.
    this.#outbox.flush();
    this.#auto?.observe(used);
    this.#reportSlots(used);
    if (this.#waiters.length > 0) this.#wakeWaiters();
  }

  #reportSlots(used: number): void {
    const { listener } = this.#options.link;
    if (!listener.slotsChanged || (used === this.#reported.used && this.slots === this.#reported.total)) return;
    this.#reported = { used, total: this.slots };
    listener.slotsChanged(this.#reported);
  }

  #wakeWaiters(): void {
    for (const waiter of this.#waiters.splice(0)) {
      if (waiter.met()) waiter.resolve();
      else this.#waiters.push(waiter);
    }
  }
}
