import { isLimited } from "../../model/queue.js";
import type { Task } from "../../model/task/task.js";
import type { Millis } from "../../model/time.js";
import type { ReceiveRequest } from "../../ports/broker.js";
import type { Core } from "../core.js";
import { LastWrites } from "../storage/last-writes.js";
import { readOffers, type Offer } from "./offers.js";
import type { Repair } from "./repair.js";
import { Shelf } from "./shelf.js";

/** Offers go back to the broker when claims have fallen this far behind the pace that fetched them. */
const SHELF_LIFE: Millis = 100;

/** Gets offers from the broker, and ahead of time for a claim that keeps coming back to one busy queue. */
export class Intake {
  readonly #core: Core;
  readonly #repair: Repair;
  readonly #queuedHere: LastWrites<Task>;
  readonly #shelves = new Map<string, Shelf>();
  readonly #timers = new Map<string, () => void>();

  constructor(core: Core, repair: Repair) {
    this.#core = core;
    this.#repair = repair;
    const keeps = ({ status, queue }: Task): boolean => status.state === "queued" && repair.isClaimedHere(queue);
    this.#queuedHere = new LastWrites(core.tasks, { keeps, most: 5000 });
  }

  /** Answers with none if the wait has ended, or if all that came were dead. `heard` tells which. */
  async receive(request: ReceiveRequest): Promise<{ offers: Offer[]; heard: boolean }> {
    const core = this.#core;
    const deliveries = await core.ports.receive(request);
    if (deliveries.length === 0) return { offers: [], heard: false };
    this.#repair.noteDelivered(deliveries);
    let free = true;
    for (const name of new Set(deliveries.map(({ queue }) => queue))) {
      const queue = core.queueCache.peek(name);
      // The settings may have gone stale during the wait, and can be read in the same round trip.
      if (!queue) void core.background.run("queue", core.queueCache.get(name));
      free &&= queue !== undefined && !isLimited(queue);
    }
    // Under a limit, a wrong guess would use up room.
    return { offers: await readOffers(core, deliveries, free ? this.#queuedHere : undefined), heard: true };
  }

  /** Up to `max` offers that were fetched ahead, with no wait unless they are on their way. */
  takeAhead(queue: string, max: number): Offer[] | Promise<Offer[]> {
    const shelf = this.#shelves.get(queue);
    if (!shelf) return [];
    const take = (): Offer[] => {
      const offers = shelf.take(max);
      if (offers.length > 0) this.fetchAhead(queue);
      return offers;
    };
    return shelf.size === 0 && shelf.refill ? shelf.refill.then(take) : take();
  }

  fetchAhead(name: string): void {
    const { clock, background, signals } = this.#core;
    const shelf = this.#shelves.get(name) ?? this.#open(name);
    const max = shelf.refill || signals.closed ? 0 : shelf.shortfall(clock.elapsed());
    if (max === 0) return;
    const refill = async (): Promise<void> => {
      const { offers } = await this.receive({ queues: [{ name, max }], max, wait: 0 });
      if (offers.length < max) shelf.dryAt = clock.elapsed();
      if (this.#shelves.get(name) === shelf) {
        shelf.put(offers);
        this.#expireLater(name);
      } else {
        this.giveBack(offers);
      }
    };
    shelf.refill = background.run("fetch ahead", refill()).then(() => (shelf.refill = undefined));
  }

  noteFinished(queue: string): void {
    this.#shelves.get(queue)?.noteFinished(this.#core.clock.elapsed());
  }

  giveBack(offers: readonly Offer[]): void {
    this.#core.ports.release(offers.map((offer) => offer.delivery));
  }

  close(): void {
    for (const name of this.#shelves.keys()) this.#discard(name);
  }

  #open(name: string): Shelf {
    const shelf = new Shelf();
    this.#shelves.set(name, shelf);
    this.#expireLater(name);
    return shelf;
  }

  #expireLater(name: string): void {
    this.#timers.get(name)?.();
    const discard = (): void => {
      this.#discard(name);
    };
    this.#timers.set(name, this.#core.clock.after(SHELF_LIFE, discard));
  }

  #discard(name: string): void {
    this.giveBack(this.#shelves.get(name)?.take(Infinity) ?? []);
    this.#shelves.delete(name);
    this.#timers.get(name)?.();
    this.#timers.delete(name);
  }
}
