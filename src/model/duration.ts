import { invalid, quote } from "./errors.js";
import { LIMITS } from "./limits.js";
import { DAY, HOUR, type Millis, MINUTE, SECOND } from "./time.js";

/** Milliseconds, or text with units: `"500ms"`, `"90s"`, `"1h30m"`, `"1.5h"`, `"2 days"`. */
export type Duration = number | string;

const UNITS: readonly { readonly size: Millis; readonly names: readonly string[] }[] = [
  { size: 7 * DAY, names: ["w", "week", "weeks"] },
  { size: DAY, names: ["d", "day", "days"] },
  { size: HOUR, names: ["h", "hr", "hrs", "hour", "hours"] },
  { size: MINUTE, names: ["m", "min", "mins", "minute", "minutes"] },
  { size: SECOND, names: ["s", "sec", "secs", "second", "seconds"] },
  { size: 1, names: ["ms", "msec", "msecs", "millisecond", "milliseconds"] },
];

const TERM = /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)[\s,]*/giy;

/** Rounds to whole milliseconds. `field` names the value in an error. */
export function parseDuration(value: Duration, field: string): Millis {
  const millis = typeof value === "string" ? sumTerms(value.trim()) : value;
  const shown = typeof value === "string" ? quote(value) : String(value);
  if (!Number.isFinite(millis) || millis < 0) {
    throw invalid(field, `is ${shown}, but must be a duration of zero or more, such as "500ms", "90s" or "1h30m"`);
  }
  if (millis > LIMITS.duration) {
    throw invalid(field, `is ${shown}, but must be at most ${formatDuration(LIMITS.duration)}`);
  }
  return Math.round(millis);
}

/** NaN unless all of the text is numbers with units. A bare number could mean any unit, unless it is zero. */
function sumTerms(text: string): number {
  if (text === "0") return 0;
  let total = 0;
  let read = 0;
  for (const [term, count, name = ""] of text.matchAll(TERM)) {
    // Elsewhere "M" means months, which have no fixed length.
    const unit = name === "M" ? undefined : UNITS.find(({ names }) => names.includes(name.toLowerCase()));
    total += Number(count) * (unit?.size ?? NaN);
    read += term.length;
  }
  return read > 0 && read === text.length ? total : NaN;
}

/** Exact to the millisecond, in a form that `parseDuration` reads back: `"1h30m"`, `"14d"`, `"1s500ms"`. */
export function formatDuration(millis: Millis): string {
  if (!Number.isFinite(millis)) return String(millis);
  let rest = Math.round(Math.abs(millis));
  if (rest === 0) return "0s";
  let text = millis < 0 ? "-" : "";
  for (const { size, names } of UNITS) {
    if (size > DAY || size > rest) continue;
    text += `${Math.floor(rest / size)}${names[0]}`;
    rest %= size;
  }
  return text;
}
