// JavaScript can throw anything, including values that throw again when they are looked at.
import { inspect, types } from "node:util";
import { LIMITS } from "../model/limits.js";
import { VERDICT, type Verdict } from "./errors.js";

const CAUSES_SHOWN = 4;

/** Plain data, which can be stored or passed between threads. */
export interface Thrown {
  readonly message: string;
  readonly stack: string | undefined;
  readonly verdict: Verdict | undefined;
}

/** Never throws. */
export function describeThrown(value: unknown): Thrown {
  try {
    if (!isError(value))
      return { message: cut(textOf(value), LIMITS.messageBytes), stack: undefined, verdict: undefined };
    const error: Error & { readonly [VERDICT]?: Verdict } = value;
    return {
      message: cut(textOf(error), LIMITS.messageBytes),
      stack: cut(stackOf(error, CAUSES_SHOWN), LIMITS.stackBytes),
      verdict: error[VERDICT],
    };
  } catch {
    return { message: "the handler threw a value that cannot be read", stack: undefined, verdict: undefined };
  }
}

/** An error that `describeThrown` describes as it did the original. */
export function reviveThrown({ message, stack, verdict }: Thrown): Error {
  return Object.assign(new Error(message), { stack, [VERDICT]: verdict });
}

/** Holds for an error from another realm too. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

function textOf(value: unknown): string {
  if (typeof value === "string" && value !== "") return value;
  if (!isError(value)) return `the handler threw ${inspect(value, { depth: 2, breakLength: Infinity })}`;
  const message: unknown = value.message;
  if (message) return typeof message === "string" ? message : inspect(message);
  // Node reports a refused connection to a host with several addresses in this way.
  if (value instanceof AggregateError && value.errors.length > 0) return value.errors.map(textOf).join("; ");
  return `${value.name} with no message`;
}

/** Other properties are left out: those of an HTTP client's error often hold credentials. */
function stackOf(error: Error, causes: number): string {
  const stack = typeof error.stack === "string" ? error.stack : "";
  const { cause } = error;
  if (cause === undefined || causes === 0) return stack;
  return `${stack}\nCaused by: ${isError(cause) ? stackOf(cause, causes - 1) : inspect(cause, { depth: 0 })}`;
}

/** The engine cuts to the byte. This only keeps the call small, and its text valid. */
function cut(text: string, length: number): string {
  return text.slice(0, length + 1).toWellFormed();
}
