import type { Database, Statement } from "better-sqlite3";
import type { Lane, Message, ReceiveRequest } from "../../ports/broker.js";
import { nameIn } from "./schema.js";
import type { SignalTable } from "./signals.js";

type LaneKey = [queue: string, priority: number];

/** The messages of one namespace. A lane's places have no gaps, so its two ends give its depth. */
export class MessageTable {
  readonly #signals: SignalTable;
  readonly #ends: Statement<[Lane], { first: number | null; last: number | null }>;
  readonly #insert: Statement<[...LaneKey, place: number, body: string]>;
  readonly #any: Statement<[queue: string]>;
  readonly #front: Statement<[queue: string, limit: number], [priority: number, place: number, body: string]>;
  readonly #deleteThrough: Statement<[...LaneKey, place: number]>;

  constructor(db: Database, namespace: string, signals: SignalTable) {
    const messages = nameIn(namespace, "messages");
    const lane = `FROM ${messages} WHERE queue = @queue AND priority = @priority`;
    this.#signals = signals;
    this.#ends = db.prepare(`SELECT (SELECT min(place) ${lane}) AS first, (SELECT max(place) ${lane}) AS last`);
    this.#insert = db.prepare(`INSERT INTO ${messages} VALUES (?, ?, ?, ?)`);
    this.#any = db.prepare(`SELECT 1 FROM ${messages} WHERE queue = ? LIMIT 1`);
    this.#front = db.prepare(`
      SELECT priority, place, body FROM ${messages} WHERE queue = ? ORDER BY priority, place LIMIT ?`);
    this.#deleteThrough = db.prepare(`DELETE FROM ${messages} WHERE queue = ? AND (priority, place) <= (?, ?)`);
    this.#ends.safeIntegers(false);
    this.#front.raw();
  }

  /** Receivers wait only on empty lanes, so only a lane that was empty is announced. */
  put(messages: readonly Message[], end: "front" | "back"): void {
    const places = new Map<string, number>();
    const filled = new Set<string>();
    for (const { queue, priority, body } of end === "back" ? messages : messages.toReversed()) {
      const lane = `${String(priority)}:${queue}`;
      const outermost = places.get(lane) ?? this.#ends.get({ queue, priority })?.[end === "back" ? "last" : "first"];
      if (typeof outermost !== "number") filled.add(queue);
      const place = (outermost ?? 0) + (end === "back" ? 1 : -1);
      this.#insert.run(queue, priority, place, body);
      places.set(lane, place);
    }
    this.#signals.send("ready", [...filled]);
  }

  hasAny({ queues }: ReceiveRequest): boolean {
    return queues.some(({ name }) => this.#any.get(name) !== undefined);
  }

  take({ queues, max }: ReceiveRequest): Message[] {
    const taken: Message[] = [];
    for (const { name: queue, max: share } of queues) {
      if (taken.length === max) break;
      const rows = this.#front.all(queue, Math.min(share, max - taken.length));
      const last = rows.at(-1);
      if (last) this.#deleteThrough.run(queue, last[0], last[1]);
      for (const [priority, , body] of rows) taken.push({ queue, priority, body });
    }
    return taken;
  }

  depth({ queue, priority }: Lane): number {
    const { first = null, last = null } = this.#ends.get({ queue, priority }) ?? {};
    return first === null || last === null ? 0 : last - first + 1;
  }
}
