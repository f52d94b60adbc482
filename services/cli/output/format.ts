import { textOf } from "../../../src/json/body.js";
import { formatDuration } from "../../../src/model/duration.js";
import { type Instant, type Millis, MINUTE, SECOND } from "../../../src/model/time.js";

/** With its offset from UTC, in a form that `--run-at` reads back. Default zone: the local one. */
export function formatTime(instant: Instant, timeZone?: string): string {
  const text = formatterFor(timeZone).format(instant);
  return text.replace("\u2212", "-").replace(/GMT$/, "+00:00").replace("GMT", "");
}

const formatters = new Map<string | undefined, Intl.DateTimeFormat>();

/** Swedish writes dates as ISO 8601 does. */
function formatterFor(timeZone: string | undefined): Intl.DateTimeFormat {
  const formatter =
    formatters.get(timeZone) ??
    new Intl.DateTimeFormat("sv-SE", {
      ...{ year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit" },
      timeZone,
      timeZoneName: "longOffset",
    });
  formatters.set(timeZone, formatter);
  return formatter;
}

/** Only as exact as a glance needs. */
export function formatAge(millis: Millis): string {
  const unit = millis < SECOND ? 1 : millis < 60 * MINUTE ? SECOND : MINUTE;
  return formatDuration(Math.max(0, Math.round(millis / unit) * unit));
}

export function formatCount(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** A payload or a result, as lines. */
export function formatBody(bytes: Uint8Array): string[] {
  return textOf(bytes)?.split(/\r?\n/) ?? [`(${formatCount(bytes.length, "byte")} of binary data)`];
}

export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 3).toWellFormed()}...` : text;
}
