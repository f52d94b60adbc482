import type { Millis } from "../model/time.js";
import type { Clock } from "../ports/clock.js";
import type { Ports } from "./storage/ports.js";

/** What hints are about. A topic is one of these, followed by an id or a name. */
export const TOPIC = {
  task: "t",
  lease: "l",
  chain: "c",
  queue: "q",
  outcomes: "o",
  due: "d",
  tallyWanted: "w",
  tally: "n",
} as const;

type Listener = (detail: string, topic: string) => void;

/** An engine names itself in its hints, to know them if they come back. */
const SENDER_LENGTH = 6;

/** Tells this engine and all others that something has changed. A signal may be lost, so whoever waits also polls. */
export class Signals {
  readonly #ports: Ports;
  readonly #clock: Clock;
  readonly #sender: string;
  readonly #listeners = new Map<string, Set<Listener>>();
  readonly #watches = new Set<Watch>();
  #closed = false;

  constructor(ports: Ports, clock: Clock, newToken: (length: number) => string) {
    this.#ports = ports;
    this.#clock = clock;
    this.#sender = newToken(SENDER_LENGTH);
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** A hint is the sender, the length of the topic, a colon, the topic and the detail. */
  format(topic: string, detail: string, sender = this.#sender): string {
    return `${sender.padEnd(SENDER_LENGTH)}${topic.length}:${topic}${detail}`;
  }

  send(topic: string, detail = ""): void {
    this.#tell(topic, detail);
    this.#ports.hint(this.format(topic, detail));
  }

  hear(hint: string): void {
    if (hint.startsWith(this.#sender)) return;
    const start = hint.indexOf(":", SENDER_LENGTH) + 1;
    const end = start + Number(hint.slice(SENDER_LENGTH, start - 1));
    this.#tell(hint.slice(start, end), hint.slice(end));
  }

  /** `topic` may also be one of `TOPIC` alone, for all of its kind. Returns a function that ends the subscription. */
  subscribe(topic: string, listener: Listener): () => void {
    const listeners = this.#listeners.get(topic) ?? new Set();
    this.#listeners.set(topic, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(topic);
    };
  }

  /** Start watching before reading, so that no change falls between the two. Close the watch when done. */
  watch(topics: readonly string[], signal?: AbortSignal): Watch {
    const watch = new Watch(this.#clock, () => {
      this.#watches.delete(watch);
      signal?.removeEventListener("abort", watch.close);
      for (const unsubscribe of subscriptions) unsubscribe();
    });
    const subscriptions = topics.map((topic) => this.subscribe(topic, watch.wake));
    this.#watches.add(watch);
    signal?.addEventListener("abort", watch.close);
    if (this.#closed || signal?.aborted) watch.close();
    return watch;
  }

  /** Ends every watch. */
  close(): void {
    this.#closed = true;
    for (const watch of this.#watches) watch.close();
  }

  #tell(topic: string, detail: string): void {
    for (const listener of this.#listeners.get(topic) ?? []) listener(detail, topic);
    if (topic.length > 1) for (const listener of this.#listeners.get(topic.charAt(0)) ?? []) listener(detail, topic);
  }
}

/** One caller's wait for signals. It ends when the caller's `AbortSignal` fires or the engine closes. */
export class Watch {
  readonly #clock: Clock;
  readonly #onClose: () => void;
  #interrupt: (() => void) | undefined;
  #woken = false;
  #open = true;

  constructor(clock: Clock, onClose: () => void) {
    this.#clock = clock;
    this.#onClose = onClose;
  }

  isOpen(): boolean {
    return this.#open;
  }

  /** Resolves at the first signal since it last resolved, when the watch ends, or after `limit`. */
  async next(limit: Millis): Promise<void> {
    if (this.#woken || !this.#open) {
      this.#woken = false;
      return;
    }
    await new Promise<void>((resolve) => {
      const cancel = this.#clock.after(limit, resolve);
      this.#interrupt = () => {
        cancel();
        resolve();
      };
    });
    this.#interrupt = undefined;
    this.#woken = false;
  }

  /** Like `next`, for a wait that is done elsewhere: `wait` must end when its signal fires. */
  async during<Result>(wait: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const controller = new AbortController();
    this.#interrupt = () => {
      controller.abort(null);
    };
    if (this.#woken || !this.#open) this.#interrupt();
    try {
      return await wait(controller.signal);
    } finally {
      this.#interrupt = undefined;
      this.#woken = false;
    }
  }

  readonly wake = (): void => {
    this.#woken = true;
    this.#interrupt?.();
  };

  readonly close = (): void => {
    if (!this.#open) return;
    this.#open = false;
    this.#onClose();
    this.wake();
  };
}
