import type { Millis } from "../model/time.js";
import type { Delivery, ReceiveRequest } from "../ports/broker.js";
import type { Clock } from "../ports/clock.js";

interface Waiter {
  /** Queues that it was woken for and has not yet seen empty. */
  calls: Set<string>;
  wake: () => void;
}

export interface WaitingRoomOptions {
  readonly clock: Clock;
  /** How often a waiting receive looks anyway, where a wake-up can be lost. */
  readonly poll?: Millis;
}

/**
 * Turns a broker's "take what is there" into a receive that waits. No message is in transit while a receive waits, so
 * ending the wait loses none.
 *
 * News of a queue wakes only its longest waiter, which passes the news on unless it finds the queue empty.
 */
export class WaitingRoom {
  readonly #clock: Clock;
  readonly #poll: Millis;
  readonly #waiters = new Map<string, Set<Waiter>>();
  #closed = false;

  constructor({ clock, poll = Infinity }: WaitingRoomOptions) {
    this.#clock = clock;
    this.#poll = poll;
  }

  /** Whether no receive is waiting. */
  get empty(): boolean {
    return this.#waiters.size === 0;
  }

  /** The queues that receives are waiting on. */
  get queues(): string[] {
    return [...this.#waiters.keys()];
  }

  async receive(request: ReceiveRequest, take: () => Delivery[] | Promise<Delivery[]>): Promise<Delivery[]> {
    const { queues, wait, signal } = request;
    const ended = (): boolean => this.#closed || signal?.aborted === true;
    if (ended()) return [];
    if (wait <= 0) return take();

    const end = this.#clock.elapsed() + wait;
    const waiter: Waiter = { calls: new Set(), wake: () => undefined };
    let answering = new Set<string>();
    for (const { name } of queues) this.#waiters.set(name, (this.#waiters.get(name) ?? new Set()).add(waiter));
    try {
      do {
        [answering, waiter.calls] = [waiter.calls, new Set()];
        const deliveries = await take();
        if (deliveries.length > 0) return deliveries;
        answering.clear();
        const left = end - this.#clock.elapsed();
        if (left <= 0) break;
        if (waiter.calls.size === 0 && !ended()) await this.#doze(waiter, Math.min(left, this.#poll), signal);
      } while (!ended());
      return [];
    } catch (error) {
      // Closing breaks off a take that is under way.
      if (this.#closed) return [];
      throw error;
    } finally {
      for (const { name } of queues) this.#leave(name, waiter);
      for (const queue of [...answering, ...waiter.calls]) this.wake(queue);
    }
  }

  /** Says that a queue may have messages. */
  wake(queue: string): void {
    const [longest] = this.#waiters.get(queue) ?? [];
    longest?.calls.add(queue);
    longest?.wake();
  }

  /** Says that any queue may have messages. */
  wakeAll(): void {
    for (const queue of this.#waiters.keys()) this.wake(queue);
  }

  /** Ends every wait, now and from now on. */
  close(): void {
    this.#closed = true;
    for (const waiters of this.#waiters.values()) for (const waiter of waiters) waiter.wake();
  }

  #leave(queue: string, waiter: Waiter): void {
    const waiters = this.#waiters.get(queue);
    waiters?.delete(waiter);
    if (waiters?.size === 0) this.#waiters.delete(queue);
  }

  #doze(waiter: Waiter, delay: Millis, signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        cancel();
        signal?.removeEventListener("abort", wake);
        resolve();
      };
      const cancel = this.#clock.after(delay, wake);
      signal?.addEventListener("abort", wake);
      waiter.wake = wake;
    });
  }
}
