import { invalid, quote } from "./errors.js";
import { DAY, HOUR, type Instant, type Millis, MINUTE, SECOND } from "./time.js";

/** A zone's offset from UTC is `before` until `at`, and `after` from then on. They are equal if nothing changes. */
export interface ClockChange {
  readonly at: Instant;
  readonly before: Millis;
  readonly after: Millis;
}

/** An IANA time zone. The host's own zone plays no part. */
export class TimeZone {
  readonly #format: Intl.DateTimeFormat;

  constructor(name: string, field: string) {
    try {
      this.#format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
    } catch {
      throw invalid(field, `names the unknown time zone ${quote(name)}: use an IANA name such as "Europe/Berlin"`);
    }
  }

  /** The change within two days of `time`, either way. */
  changeNear(time: Instant): ClockChange {
    let low = time - 2 * DAY;
    let high = time + 2 * DAY;
    const before = this.#offsetAt(low);
    const after = this.#offsetAt(high);
    while (before !== after && high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (this.#offsetAt(middle) === before) low = middle;
      else high = middle;
    }
    return { at: high, before, after };
  }

  #offsetAt(time: Instant): Millis {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(this.#format.format(time)) ?? [];
    const size = Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND;
    return sign === "-" ? -size : size;
  }
}
