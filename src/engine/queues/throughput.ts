// Counts of outcomes. An engine with a listener asks once a second, and every engine that has counted some answers.
import type { QueueEvent, QueueTally, Throughput } from "../../api/queues.js";
import { type Millis, SECOND } from "../../model/time.js";
import { WATCH_LENGTH } from "../../model/watchers.js";
import type { Core } from "../core.js";
import { TOPIC } from "../signals.js";

const STATES = ["succeeded", "failed", "cancelled", "retrying"] as const;
const PERIOD: Millis = SECOND;
/** The detail of a listener's first question. */
const FIRST = "first";
/** A reader that falls further behind loses the oldest. */
const MOST_BUFFERED = 100;

type Tallies = Map<string, { -readonly [Field in keyof QueueTally]: QueueTally[Field] }>;

/** Counts this engine's own outcomes for as long as someone asks. It has no timer, and never speaks unasked. */
export class OutcomeCounter {
  readonly #core: Core;
  readonly #tallies: Tallies = new Map();
  /** By the elapsed clock. Missing while nobody listens. */
  #askedAt: Millis | undefined;

  constructor(core: Core) {
    this.#core = core;
    core.signals.subscribe(TOPIC.tallyWanted, (detail) => {
      // What was counted after the last listener left would show as a spike.
      if (detail === FIRST && !this.#wasAskedWithin(1.5 * PERIOD)) this.#tallies.clear();
      this.flush();
      this.#askedAt = core.clock.elapsed();
    });
  }

  count(queue: string, state: QueueEvent["state"]): void {
    if (this.#wasAskedWithin(WATCH_LENGTH)) tallyOf(this.#tallies, queue)[state]++;
    else this.#askedAt = undefined;
  }

  /** Sends what has been counted, in one round trip. */
  flush(): void {
    if (this.#wasAskedWithin(WATCH_LENGTH)) {
      for (const [queue, tally] of this.#tallies) {
        this.#core.signals.send(TOPIC.tally + queue, STATES.map((state) => tally[state]).join(" "));
      }
    }
    this.#tallies.clear();
  }

  #wasAskedWithin(time: Millis): boolean {
    return this.#askedAt !== undefined && this.#core.clock.elapsed() - this.#askedAt < time;
  }
}

/** Sums the answers of all engines. Its listeners share one round of questions, however many they are. */
export class ThroughputFeed {
  readonly #core: Core;
  readonly #listeners = new Set<(throughput: Throughput) => void>();
  #asking = false;

  constructor(core: Core) {
    this.#core = core;
  }

  async *watch(signal?: AbortSignal): AsyncGenerator<Throughput> {
    const watch = this.#core.signals.watch([], signal);
    const unread: Throughput[] = [];
    const hear = (throughput: Throughput): void => {
      if (unread.push(throughput) > MOST_BUFFERED) unread.shift();
      watch.wake();
    };
    const leave = (): void => void this.#listeners.delete(hear);
    this.#listeners.add(hear);
    // A reader that has stalled would not reach `finally`.
    signal?.addEventListener("abort", leave);
    try {
      if (!this.#asking) void this.#keepAsking();
      yield { period: 0, queues: [] };
      while (watch.isOpen()) {
        await watch.next(WATCH_LENGTH);
        yield* unread.splice(0);
      }
    } finally {
      signal?.removeEventListener("abort", leave);
      leave();
      watch.close();
    }
  }

  /** Sums are taken midway between questions, so that each holds one answer of each engine, early or late. */
  async #keepAsking(): Promise<void> {
    const { signals, clock } = this.#core;
    const tallies: Tallies = new Map();
    const unsubscribe = signals.subscribe(TOPIC.tally, (detail, topic) => {
      const [tally, counts] = [tallyOf(tallies, topic.slice(1)), detail.split(" ")];
      for (const [index, state] of STATES.entries()) tally[state] += Number(counts[index]);
    });
    const pace = signals.watch([]);

    this.#asking = true;
    signals.send(TOPIC.tallyWanted, FIRST);
    let askedAt = Math.round(clock.elapsed());
    await pace.next(PERIOD / 2);
    // Answers to the first question tell of the time before it.
    tallies.clear();
    for (;;) {
      await pace.next(PERIOD / 2);
      if (!pace.isOpen() || this.#listeners.size === 0) break;
      const period = Math.round(clock.elapsed()) - askedAt;
      askedAt += period;
      signals.send(TOPIC.tallyWanted);
      await pace.next(PERIOD / 2);
      const queues = [...tallies.values()];
      tallies.clear();
      for (const hear of this.#listeners) hear({ period, queues });
    }
    this.#asking = false;
    unsubscribe();
    pace.close();
  }
}

function tallyOf(tallies: Tallies, name: string): Record<QueueEvent["state"], number> {
  let tally = tallies.get(name);
  if (!tally) tallies.set(name, (tally = { name, succeeded: 0, failed: 0, cancelled: 0, retrying: 0 }));
  return tally;
}
