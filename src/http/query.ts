import type { PageRequest } from "../api/calls.js";
import { parseInstant } from "../json/instant.js";
import { parseDuration } from "../model/duration.js";
import { invalid, quote } from "../model/errors.js";
import type { Tags } from "../model/spec.js";
import type { Instant, Millis } from "../model/time.js";
import { COUNT, type Fields, TEXT } from "./schema.js";

export const PAGE_QUERY: Fields = { pageSize: COUNT, pageToken: TEXT };

/** A URL's query. It is read as strictly as a body, since a misspelt filter would otherwise match everything. */
export class Query {
  readonly #given: URLSearchParams;

  constructor(text: string, known: readonly string[]) {
    this.#given = new URLSearchParams(text);
    for (const name of this.#given.keys()) {
      if (known.includes(name)) continue;
      throw invalid(quote(name), `is not a known parameter: ${known.length ? `use ${known.join(", ")}` : "remove it"}`);
    }
  }

  /** An empty value counts as missing, which is how a form sends a blank field. */
  text(name: string): string | undefined {
    const [value, second] = this.#given.getAll(name);
    if (second !== undefined) throw invalid(name, "is given twice");
    return value === "" ? undefined : value;
  }

  count(name: string): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (!/^\d+$/.test(text)) throw invalid(name, `is ${quote(text)}, but must be a whole number`);
    return Number(text);
  }

  flag(name: string): boolean {
    return this.oneOf(name, ["true", "false"]) === "true";
  }

  oneOf<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name);
    const found = choices.find((choice) => choice === text);
    if (text === undefined || found !== undefined) return found;
    throw invalid(name, `is ${quote(text)}, but must be one of ${choices.join(", ")}`);
  }

  duration(name: string): Millis | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : parseDuration(/^\d+$/.test(text) ? Number(text) : text, name);
  }

  instant(name: string): Instant | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : parseInstant(text, name);
  }

  tags(name: string): Tags {
    const pairs = this.#given.getAll(name).map((pair): [string, string] => {
      const split = pair.indexOf("=");
      if (split < 1) throw invalid(name, `is ${quote(pair)}, but must be a name, "=" and a value`);
      return [pair.slice(0, split), pair.slice(split + 1)];
    });
    return Object.fromEntries(pairs);
  }

  page(): PageRequest {
    return { pageSize: this.count("pageSize"), pageToken: this.text("pageToken") };
  }
}
