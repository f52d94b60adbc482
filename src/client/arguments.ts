// Checks on what the compiler cannot see in a JavaScript caller.
import { invalid } from "../model/errors.js";
import type { Instant } from "../model/time.js";

/** A Date, or milliseconds since the Unix epoch. */
export type Time = Date | number;

export function toInstant(time: Time, field: string): Instant {
  const instant = time instanceof Date ? time.getTime() : time;
  if (!Number.isFinite(instant)) throw invalid(field, "must be a valid Date, or milliseconds since the Unix epoch");
  return Math.round(instant);
}

/** `Array.isArray`, for a list that is read-only. */
export function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}
