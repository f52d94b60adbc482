import type { Millis } from "../model/time.js";

/** Priorities run from 0, the most urgent, to one less than this. */
export const PRIORITY_LEVELS = 5;

/** One priority of one queue. A queue's name is Unicode of 1 to 255 bytes with no control characters. */
export interface Lane {
  readonly queue: string;
  readonly priority: number;
}

/** Says that a task is ready. */
export interface Message extends Lane {
  /** Opaque Unicode of 1 to 512 bytes with no control characters. */
  readonly body: string;
}

/** A received message. An adapter may add fields of its own: it gets the same object back. */
export type Delivery = Message;

export interface ReceiveRequest {
  /** In order of preference, each with the most that it may supply. Never empty. */
  readonly queues: readonly { readonly name: string; readonly max: number }[];
  /** The most messages in all, from 1 to 1,000. */
  readonly max: number;
  /** How long to wait when there is no message. Zero does not wait. */
  readonly wait: Millis;
  /** Ends the wait early. Messages that were already taken are still returned, or put back. */
  readonly signal?: AbortSignal;
}

/**
 * Carries messages from whoever queues a task to whoever will run it.
 *
 * The store is the truth, so little is asked of a broker. Without a fault it delivers each message once, oldest first
 * within a lane. After one it may repeat, reorder or lose messages: the engine drops repeats and publishes lost ones
 * again. Any number of calls may be in flight, from any number of processes, on a bounded number of connections.
 * Errors and reconnection are as for a `Store`.
 */
export interface Broker {
  /** Up to 1,000 messages, in order. Resolves when the broker has them all. */
  publish(messages: readonly Message[]): Promise<void>;

  /**
   * Takes messages from the first queue that has any, most urgent first, then from the next queue, and so on. Answers as
   * soon as there is one message, and with none only when the wait has ended.
   */
  receive(request: ReceiveRequest): Promise<Delivery[]>;

  /** These are done with. A delivery that is neither acknowledged nor released may come back later, or never. */
  acknowledge(deliveries: readonly Delivery[]): Promise<void>;

  /** Makes these available again at once, ahead of newer messages where the broker can. */
  release(deliveries: readonly Delivery[]): Promise<void>;

  /** For each lane, about how many messages wait to be received, if up to 1,000. Zero means that none does. */
  depth(lanes: readonly Lane[]): Promise<number[]>;

  /** Resolves if the broker answers and can be used. */
  ping(): Promise<void>;

  /** Ends waiting receives and frees everything, promptly, even if the server is away. Safe to repeat. */
  close(): Promise<void>;
}
