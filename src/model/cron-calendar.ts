import { type CronExpression, CronExpressionParser } from "cron-parser";
import type { TimeZone } from "./time-zone.js";
import { DAY, type Instant, type Millis } from "./time.js";

/** Around a clock change, ticks are read at the old offset before `oldUntil`, and at the new one from `newFrom`. */
interface Readings {
  readonly before: Millis;
  readonly after: Millis;
  readonly oldUntil: Instant;
  readonly newFrom: Instant;
}

/**
 * The ticks of six cron fields in a time zone. cron-parser only ever sees a clock that does not change, because its own
 * answers around a change depend on where the search starts.
 */
export class CronCalendar {
  readonly #wallClock: CronExpression;
  readonly #zone: TimeZone;

  /** Throws if the fields name a date that does not exist. */
  constructor(fields: string, zone: TimeZone) {
    this.#wallClock = CronExpressionParser.parse(fields, { tz: "UTC", currentDate: 0 });
    this.#wallClock.next();
    this.#zone = zone;
  }

  /** The first tick strictly after `time`. */
  next(time: Instant): Instant {
    const { before, after, oldUntil, newFrom } = this.#readingsNear(time);
    const old = this.#search("next", time, before);
    const fresh = before === after ? old : this.#search("next", Math.max(time, newFrom - 1), after);
    const tick = old < oldUntil ? Math.min(old, fresh) : fresh;
    // The offsets are known only nearby, so a far tick is an estimate to look again from.
    return tick <= time + DAY ? tick : this.next(Math.max(time + DAY, tick - DAY));
  }

  /** The last tick strictly before `time`. */
  previous(time: Instant): Instant {
    const { before, after, oldUntil, newFrom } = this.#readingsNear(time);
    const fresh = this.#search("prev", time, after);
    const old = before === after ? fresh : this.#search("prev", Math.min(time, oldUntil), before);
    const tick = fresh >= newFrom ? Math.max(old, fresh) : old;
    return tick >= time - DAY ? tick : this.previous(Math.min(time - DAY, tick + DAY));
  }

  /**
   * A schedule for every hour follows elapsed time. Any other follows the wall clock: times that a change skips are
   * still read at the old offset, and times that it repeats are not read again at the new one.
   */
  #readingsNear(time: Instant): Readings {
    const { at, before, after } = this.#zone.changeNear(time);
    const shift = this.#wallClock.fields.hour.values.length === 24 ? 0 : after - before;
    return { before, after, oldUntil: at + Math.max(shift, 0), newFrom: at + Math.max(-shift, 0) };
  }

  #search(direction: "next" | "prev", time: Instant, offset: Millis): Instant {
    this.#wallClock.reset(new Date(time + offset));
    return this.#wallClock[direction]().getTime() - offset;
  }
}
