import { PRIORITY_LEVELS } from "../../ports/broker.js";
import type { Lane, Message, ReceiveRequest } from "../../ports/broker.js";

/** A double-ended queue made of two stacks. */
interface Line {
  /** Oldest last. */
  front: string[];
  /** Newest last. */
  back: string[];
}

/** The messages of a memory backend. */
export class Lanes {
  readonly #lines = new Map<string, Line>();
  /** Each is told the queue of every message that becomes available. */
  readonly watchers = new Set<(queue: string) => void>();

  append(messages: readonly Message[]): void {
    this.#put(messages, "back");
  }

  prepend(messages: readonly Message[]): void {
    this.#put(messages.toReversed(), "front");
  }

  take({ queues, max }: ReceiveRequest): Message[] {
    const taken: Message[] = [];
    for (const { name: queue, max: share } of queues) {
      const limit = Math.min(max, taken.length + share);
      for (let priority = 0; priority < PRIORITY_LEVELS; priority++) {
        while (taken.length < limit) {
          const body = this.#shift(nameOf({ queue, priority }));
          if (body === undefined) break;
          taken.push({ queue, priority, body });
        }
      }
    }
    return taken;
  }

  depth(lane: Lane): number {
    const line = this.#lines.get(nameOf(lane));
    return line ? line.front.length + line.back.length : 0;
  }

  #put(messages: readonly Message[], end: keyof Line): void {
    for (const message of messages) {
      const line = this.#lines.get(nameOf(message)) ?? { front: [], back: [] };
      line[end].push(message.body);
      this.#lines.set(nameOf(message), line);
    }
    for (const queue of new Set(messages.map((message) => message.queue))) {
      for (const watcher of this.watchers) watcher(queue);
    }
  }

  #shift(name: string): string | undefined {
    const line = this.#lines.get(name);
    if (!line) return undefined;
    if (line.front.length === 0) [line.front, line.back] = [line.back.reverse(), []];
    if (line.front.length + line.back.length === 1) this.#lines.delete(name);
    return line.front.pop();
  }
}

function nameOf({ queue, priority }: Lane): string {
  return `${String(priority)}:${queue}`;
}
