// Flags that hold more than text. Each refuses a bad value under the flag's own name.
import { Option } from "commander";
import { parseInstant } from "../../../src/json/instant.js";
import { parseDuration } from "../../../src/model/duration.js";
import { invalid, quote } from "../../../src/model/errors.js";
import type { Tags } from "../../../src/model/spec.js";
import { LOCAL_TIME } from "../input/local-time.js";

type Parse<Value> = (text: string, flag: string, previous: Value | undefined) => Value;

export function flag<Value>(syntax: string, description: string, parse: Parse<Value>): Option {
  const option = new Option(syntax, description);
  return option.argParser<Value | undefined>((text, previous) => parse(text, `--${option.name()}`, previous));
}

export const duration: Parse<number> = parseDuration;

export const instant: Parse<number> = (text, name) => parseInstant(text, name, LOCAL_TIME);

export function wholeNumber(text: string, name: string): number {
  if (/^\d{1,15}$/.test(text.trim())) return Number(text);
  throw invalid(name, `is ${quote(text)}, but must be a whole number`);
}

export function decimal(text: string, name: string): number {
  if (/^\d*\.?\d+$/.test(text.trim())) return Number(text);
  throw invalid(name, `is ${quote(text)}, but must be a number such as 1.5`);
}

export function oneOf<Choice extends string>(choices: readonly Choice[]): (text: string, name: string) => Choice {
  return (text, name) => {
    const choice = choices.find((choice) => choice === text.trim());
    if (choice === undefined) throw invalid(name, `is ${quote(text)}, but must be one of ${choices.join(", ")}`);
    return choice;
  };
}

export function names(text: string): readonly string[] {
  return text.split(",").map((name) => name.trim());
}

export const repeated: Parse<readonly string[]> = (text, _name, previous = []) => [...previous, text];

export const tags: Parse<Tags> = (text, name, previous) => {
  const equals = text.indexOf("=");
  if (equals < 0) throw invalid(name, `is ${quote(text)}, but must be NAME=VALUE`);
  return { ...previous, [text.slice(0, equals)]: text.slice(equals + 1) };
};

/** `100/1m`, `10/s`, or `0` for none. */
export function countPerPeriod(text: string, name: string): { readonly count: number; readonly period: number } {
  if (text === "0") return { count: 0, period: 0 };
  const [, count, period] = /^(\d+)\s*\/\s*(.+)$/.exec(text) ?? [];
  if (!count || !period) throw invalid(name, `is ${quote(text)}, but must be COUNT/DURATION such as 100/1m, or 0`);
  return { count: Number(count), period: parseDuration(/^[a-z]/i.test(period) ? `1${period}` : period, name) };
}
