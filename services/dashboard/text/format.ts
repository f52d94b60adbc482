import { formatDuration } from "../../../src/model/duration.js";
import { KIB, MIB } from "../../../src/model/limits.js";
import { type Millis, SECOND } from "../../../src/model/time.js";

const NUMBER = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "long" });

export function number(value: number): string {
  return NUMBER.format(value);
}

export function plural(count: number, noun: string): string {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** The two largest units: `"1h 30m"`, `"4.2s"`, `"80ms"`. */
export function span(millis: Millis): string {
  if (millis < SECOND) return `${Math.round(Math.max(0, millis))}ms`;
  if (millis < 10 * SECOND) return `${number(millis / SECOND)}s`;
  const terms = formatDuration(millis - (millis % SECOND)).match(/\d+\D+/g) ?? [];
  return terms.slice(0, 2).join(" ");
}

export function relative(time: string, now: number): string {
  const ahead = Date.parse(time) - now;
  if (Math.abs(ahead) < SECOND) return "just now";
  const [largest = "", next = ""] = formatDuration(Math.abs(ahead - (ahead % SECOND))).match(/\d+\D+/g) ?? [];
  return ahead > 0 ? `in ${largest} ${next}`.trim() : `${largest} ago`;
}

/** In the reader's own zone, which it names. */
export function moment(time: string): string {
  return MOMENT.format(new Date(time));
}

export function size(bytes: number): string {
  if (bytes < KIB) return plural(bytes, "byte");
  return bytes < MIB ? `${number(bytes / KIB)} KiB` : `${number(bytes / MIB)} MiB`;
}

export function capital(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
