// Checks on single values. Each takes `unknown`, because JavaScript callers have no compiler.
import { formatDuration } from "../duration.js";
import { invalid, quote } from "../errors.js";
import { KIB, LIMITS, MIB } from "../limits.js";

const NAME = /^[^\p{Cc}\p{Cs}]+$/u;
/** Most names are this, which is quicker to tell. */
const PLAIN_NAME = new RegExp(`^[ -~]{1,${LIMITS.nameBytes}}$`);
const END_OF_9999 = 253_402_300_799_999;

export function isName(value: unknown): boolean {
  if (typeof value !== "string") return false;
  return PLAIN_NAME.test(value) || (NAME.test(value) && Buffer.byteLength(value) <= LIMITS.nameBytes);
}

export function checkName(field: string, value: unknown): void {
  if (isName(value)) return;
  if (value === undefined || value === "")
    throw invalid(field, `is required: give 1 to ${LIMITS.nameBytes} bytes of text`);
  checkText(field, value, LIMITS.nameBytes);
  throw invalid(field, `${quote(value)} holds a control character: remove it`);
}

export function checkText(field: string, value: unknown, bytes: number): asserts value is string {
  if (typeof value !== "string") throw invalid(field, `must be text, not ${show(value)}`);
  if (value.length * 3 > bytes && Buffer.byteLength(value) > bytes) {
    throw invalid(field, `is ${Buffer.byteLength(value)} bytes, over the limit of ${bytes}: shorten it`);
  }
  if (!value.isWellFormed()) throw invalid(field, `${quote(value)} is not valid Unicode: it holds half a character`);
}

export function checkBytes(field: string, value: unknown, limit: number = LIMITS.bodyBytes): void {
  if (!(value instanceof Uint8Array)) throw invalid(field, `must be bytes, not ${show(value)}`);
  checkSize(field, value.length, limit);
}

export function checkSize(field: string, size: number, limit: number): void {
  if (size <= limit) return;
  const round = limit >= MIB ? `${limit / MIB} MiB` : `${limit / KIB} KiB`;
  const mend = "store large data elsewhere and pass a reference";
  throw invalid(field, `is ${size} bytes, over the limit of ${limit} (${round}): ${mend}`);
}

export function checkCount(field: string, value: unknown, range: { min: number; max?: number }): void {
  const { min, max = Infinity } = range;
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return;
  const bounds = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
  throw invalid(field, `must be a whole number ${bounds}, not ${show(value)}`);
}

export function checkDuration(field: string, value: unknown): asserts value is number {
  if (typeof value !== "number" || Number.isNaN(value)) throw invalid(field, `must be a duration, not ${show(value)}`);
  if (value < 0) throw invalid(field, `is negative (${value} ms): give a duration of zero or more`);
  if (value > LIMITS.duration) {
    throw invalid(field, `is ${value} ms, over the limit of 100 years (${formatDuration(LIMITS.duration)})`);
  }
}

export function checkPeriod(field: string, value: unknown): void {
  checkDuration(field, value);
  if (value === 0) throw invalid(field, "is zero: give a duration of at least 1 ms");
}

export function checkInstant(field: string, value: unknown): void {
  if (typeof value === "number" && value >= 0 && value <= END_OF_9999) return;
  throw invalid(field, `must be a time from 1970 to 9999, not ${show(value)}`);
}

export function checkChoice(field: string, value: unknown, choices: readonly unknown[]): void {
  if (!choices.includes(value)) throw invalid(field, `must be one of ${choices.join(", ")}, not ${show(value)}`);
}

export function checkFlag(field: string, value: unknown): void {
  if (value !== undefined && typeof value !== "boolean")
    throw invalid(field, `must be true or false, not ${show(value)}`);
}

export function checkObject(field: string, value: unknown): void {
  if (value === undefined) throw invalid(field, "is required");
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw invalid(field, `must be an object, not ${show(value)}`);
  }
}

export function checkList(field: string, value: unknown, most: number): void {
  if (!Array.isArray(value)) throw invalid(field, `must be a list, not ${show(value)}`);
  if (value.length > most) throw invalid(field, `holds ${value.length} items, over the limit of ${most}`);
}

export function checkNames(field: string, names: readonly string[], most: number): void {
  checkList(field, names, most);
  for (const [index, name] of names.entries()) checkName(`${field}[${index}]`, name);
}

function show(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "number" || typeof value === "boolean" || value === null || value === undefined)
    return String(value);
  return Array.isArray(value) ? "a list" : `a value of type ${typeof value}`;
}
