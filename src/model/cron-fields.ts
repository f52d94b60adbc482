// cron-parser refuses forms that other crons take (FRI-MON, 1,1) and takes some that it should not (*/90, a random H).
// So each field is checked here, and handed on as a plain list.
import { type BatonError, invalid, quote } from "./errors.js";

interface Field {
  readonly name: string;
  readonly min: number;
  readonly max: number;
  /** How many distinct values there are, if two numbers mean the same. */
  readonly cycle?: number;
  /** Names for the values from `min` on. */
  readonly words?: readonly string[];
  /** Items that are not a set of values. */
  readonly special?: RegExp;
  /** The field's unit in a duration. */
  readonly unit?: string;
}

const MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];
const WEEKDAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];

const FIELDS: readonly Field[] = [
  { name: "second", min: 0, max: 59, unit: "s" },
  { name: "minute", min: 0, max: 59, unit: "m" },
  { name: "hour", min: 0, max: 23, unit: "h" },
  { name: "day of month", min: 1, max: 31, unit: "d", special: /^L$/ },
  { name: "month", min: 1, max: 12, words: MONTHS },
  { name: "day of week", min: 0, max: 7, cycle: 7, words: WEEKDAYS, special: /^[0-7](L|#[1-5])$/ },
];

/** Five or six fields as six, each `*` or a list without repeats. */
export function expandFields(texts: readonly string[]): string {
  if (texts.length !== 5 && texts.length !== 6) {
    throw invalid(
      "cron",
      `is ${quote(texts.join(" "))}, but must have five fields (minute, hour, day of month, month, day of week), ` +
        "or six with seconds first",
    );
  }
  const six = texts.length === 5 ? ["0", ...texts] : texts;
  return FIELDS.map((field, index) => expandField(field, six[index] ?? "")).join(" ");
}

function expandField(field: Field, text: string): string {
  if (text === "*" || text === "?") return "*";
  const items = text.split(",");
  if (items.length > 1 && text.includes("#")) throw refuse(field, text, 'an item with "#" must stand alone');
  return [...new Set(items.flatMap((item) => expandItem(field, item)))].join(",");
}

function expandItem(field: Field, item: string): string[] {
  const numeric = item.toUpperCase().replace(/[A-Z]{3}/g, (word) => {
    const index = field.words?.indexOf(word) ?? -1;
    return index < 0 ? word : String(field.min + index);
  });
  if (field.special?.test(numeric)) return [numeric];

  const match = /^(?:\*|(\d+)(?:-(\d+))?)(?:\/(\d+))?$/.exec(numeric);
  if (!match) throw refuse(field, item, "an item must be *, a value or a range, with an optional /step");
  const [, from, to, every] = match;
  const first = Number(from ?? field.min);
  const last = Number(to ?? (from === undefined || every !== undefined ? field.max : from));
  const step = Number(every ?? 1);
  const cycle = field.cycle ?? field.max - field.min + 1;
  if (Math.min(first, last) < field.min || Math.max(first, last) > field.max) {
    throw refuse(field, item, `values must be from ${field.min} to ${field.max}`);
  }
  if (step < 1 || step > cycle) {
    const mend = step > cycle && field.unit ? `: use "@every ${step}${field.unit}"` : "";
    throw refuse(field, item, `a step must be from 1 to ${cycle}${mend}`);
  }

  const values: string[] = [];
  for (let value = first; value <= (last < first ? last + cycle : last); value += step) {
    values.push(String(field.min + ((value - field.min) % cycle)));
  }
  return values;
}

function refuse(field: Field, text: string, rule: string): BatonError {
  return invalid("cron", `has ${quote(text)} as its ${field.name}, but ${rule}`);
}
