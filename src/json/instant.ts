import { invalid, quote } from "../model/errors.js";
import type { Instant } from "../model/time.js";

export interface InstantOptions {
  /** Accepts a date with no zone as this process's local time, and hears how it was read. Default: it is refused. */
  readonly onLocalTime?: (field: string, instant: Instant) => void;
}

const ISO_8601 = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?([.,]\d+)?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$/i;

/** Reads ISO 8601 alone: every other way to write a date means different days to different people. */
export function parseInstant(text: string, field: string, { onLocalTime }: InstantOptions = {}): Instant {
  const refuse = (problem: string): never => {
    throw invalid(field, `is ${quote(text)}, ${problem}`);
  };
  const [, date, time = "00:00", seconds = ":00", fraction = "", zone] = ISO_8601.exec(text.trim()) ?? [];
  if (date === undefined) return refuse('but must be a date such as "2030-01-31T09:00:00Z"');

  const wallClock = `${date}T${time}${seconds}${fraction.replace(",", ".")}`;
  const asUtc = Date.parse(`${wallClock}Z`);
  // Date.parse rolls 30 February over into March.
  if (Number.isNaN(asUtc) || !new Date(asUtc).toISOString().startsWith(date)) refuse("but there is no such date");

  if (zone !== undefined) {
    const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}` : "Z";
    const instant = Date.parse(wallClock + offset);
    return Number.isNaN(instant) ? refuse("but there is no such offset from UTC") : instant;
  }

  if (!onLocalTime) return refuse('but must end with a zone, such as "Z" or "+01:00"');
  const local = new Date(wallClock);
  if (local.getTime() - local.getTimezoneOffset() * 60_000 !== asUtc) {
    refuse("but a clock change skips that local time: give another, or add an offset from UTC");
  }
  onLocalTime(field, local.getTime());
  return local.getTime();
}
