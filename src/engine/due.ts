import { earlier, type Instant } from "../model/time.js";
import type { Entry } from "../ports/store.js";
import type { Core } from "./core.js";
import { TOPIC, type Watch } from "./signals.js";
import type { Value } from "./storage/kind.js";
import type { Records } from "./storage/records.js";

const PAGE = 500;

/**
 * Fires the store's due index on time. Each sweep looks a little ahead and sets an alarm for what it sees coming, and
 * a write that falls due too soon for the next sweep to see it sends a signal.
 */
export class DueLoop {
  readonly #core: Core;
  readonly #handle: (key: string) => Promise<void>;
  readonly #watch: Watch;
  /** The earliest due time heard of since the last sweep began. */
  #alarm: Instant | undefined;
  #announced: Instant | undefined;

  constructor(core: Core, handle: (key: string) => Promise<void>) {
    this.#core = core;
    this.#handle = handle;
    this.#watch = core.signals.watch([]);
    core.signals.subscribe(TOPIC.due, (time) => {
      this.#setAlarm(Number(time));
    });
  }

  /** Announces the near due times of these records. */
  announce<T extends Value>(records: Records<T>): void {
    records.observe((after) => {
      const dueAt = after?.indexing?.dueAt;
      if (dueAt === undefined || dueAt > this.#horizon()) return;
      if (this.#announced === undefined) {
        this.#core.background.begin();
        this.#core.clock.defer(this.#send);
      }
      this.#announced = earlier(this.#announced, dueAt);
    });
  }

  async run(): Promise<void> {
    const { clock, pollInterval, background } = this.#core;
    while (this.#watch.isOpen()) {
      const pollAt = clock.elapsed() + pollInterval;
      this.#alarm = undefined;
      await background.run("due", this.#sweep());
      const left = (): number => Math.min(pollAt - clock.elapsed(), (this.#alarm ?? Infinity) - this.#core.now());
      while (this.#watch.isOpen() && left() > 0) await this.#watch.next(left());
    }
  }

  async #sweep(): Promise<void> {
    const core = this.#core;
    // Nothing is judged late by a clock that has not been compared with the store's.
    if (!core.time.synced) await core.time.sync();
    const now = core.now();
    const until = Math.ceil(this.#horizon());
    // The cursor moves past entries that fail, so they cannot hold up the rest. The next sweep tries them again.
    let after: Entry | undefined;
    while (this.#watch.isOpen()) {
      const page = await core.ports.due({ until, limit: PAGE, after });
      const due = page.filter((entry) => entry.rank <= now);
      await Promise.all(due.map((entry) => core.background.run("due", this.#handle(entry.key))));
      const coming = page[due.length];
      if (coming) this.#setAlarm(coming.rank);
      if (due.length < PAGE) return;
      after = due.at(-1);
    }
  }

  #horizon(): Instant {
    return this.#core.now() + 1.5 * this.#core.pollInterval;
  }

  #setAlarm(time: Instant): void {
    if (time >= (this.#alarm ?? Infinity)) return;
    this.#alarm = time;
    this.#watch.wake();
  }

  readonly #send = (): void => {
    this.#core.signals.send(TOPIC.due, String(this.#announced));
    this.#announced = undefined;
    this.#core.background.end();
  };
}
