import cronstrue from "cronstrue";
import { CronCalendar } from "./cron-calendar.js";
import { expandFields } from "./cron-fields.js";
import { formatDuration, parseDuration } from "./duration.js";
import { invalid, quote } from "./errors.js";
import { TimeZone } from "./time-zone.js";
import { type Instant, type Millis, SECOND } from "./time.js";

export interface TickRange {
  /** Must itself be a tick. */
  readonly from: Instant;
  readonly until: Instant;
  readonly limit: number;
}

/** When a schedule ticks. */
export interface Cron {
  /** The expression in words. */
  readonly description: string;
  /** The first tick strictly after `after`. */
  next(after: Instant): Instant;
  /** The most recent `limit` ticks of a range, ends included, oldest first. The cost follows `limit`, not the range. */
  latest(range: TickRange): Instant[];
}

const MAX_LENGTH = 1000;

const ALIASES = new Map([
  ["@yearly", "0 0 1 1 *"],
  ["@annually", "0 0 1 1 *"],
  ["@monthly", "0 0 1 * *"],
  ["@weekly", "0 0 * * 0"],
  ["@daily", "0 0 * * *"],
  ["@midnight", "0 0 * * *"],
  ["@hourly", "0 * * * *"],
]);

/** An empty `timeZone` means UTC. A `CRON_TZ=` prefix takes the place of that default, and of no other zone. */
export function parseCron(expression: string, timeZone: string): Cron {
  if (expression.length > MAX_LENGTH) {
    throw invalid("cron", `has ${expression.length} characters, but may have at most ${MAX_LENGTH}`);
  }
  const words = expression.trim().split(/\s+/);
  const prefixZone = /^(?:CRON_)?TZ=(.*)$/.exec(words[0] ?? "")?.[1];
  if (prefixZone === undefined) return parseWords(words, timeZone || "UTC", "timeZone");
  if (!["", "UTC", prefixZone].includes(timeZone)) {
    throw invalid("timeZone", `is ${quote(timeZone)}, but the expression names ${quote(prefixZone)}: give only one`);
  }
  return parseWords(words.slice(1), prefixZone, "cron");
}

function parseWords(words: readonly string[], zoneName: string, zoneField: string): Cron {
  const zone = new TimeZone(zoneName, zoneField);
  const [first = "", ...rest] = words;
  if (!first.startsWith("@")) return onCalendar(words, zone);
  if (first.toLowerCase() === "@every") {
    if (zoneName === "UTC") return every(parseDuration(rest.join(" "), "cron"));
    throw invalid(zoneField, `names ${quote(zoneName)}, but @every counts elapsed time: leave the zone out`);
  }
  const fields = ALIASES.get(words.join(" ").toLowerCase());
  if (fields !== undefined) return onCalendar(fields.split(" "), zone);
  const known = [...ALIASES.keys()].join(", ");
  throw invalid("cron", `is ${quote(words.join(" "))}, but the aliases are ${known} and @every with a duration`);
}

function every(period: Millis): Cron {
  if (period < SECOND) throw invalid("cron", `ticks every ${formatDuration(period)}, but the shortest period is 1s`);
  return {
    description: `Every ${formatDuration(period)}`,
    next: (after) => after + period,
    latest({ from, until, limit }): Instant[] {
      const total = Math.floor((until - from) / period) + 1;
      const length = Math.min(total, limit);
      return Array.from({ length }, (_, index) => from + (total - length + index) * period);
    },
  };
}

function onCalendar(words: readonly string[], zone: TimeZone): Cron {
  const fields = expandFields(words);
  const text = words.join(" ");
  let calendar: CronCalendar;
  try {
    calendar = new CronCalendar(fields, zone);
  } catch {
    throw invalid("cron", `is ${quote(text)}, which never ticks: none of its months has such a day`);
  }
  return {
    description: cronstrue.toString(text.replaceAll("?", "*").toUpperCase(), { use24HourTimeFormat: true }),
    next: (after) => calendar.next(after),
    latest({ from, until, limit }): Instant[] {
      const ticks: Instant[] = [];
      let tick = until + 1;
      while (ticks.length < limit && tick > from) {
        // `from` counts even if a zone's rules have been revised since it was worked out.
        tick = Math.max(calendar.previous(tick), from);
        ticks.push(tick);
      }
      return ticks.reverse();
    },
  };
}
