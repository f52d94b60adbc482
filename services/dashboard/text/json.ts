// Payloads and results are handled as text from end to end: parsing one would round its large numbers.
import { createScanner } from "jsonc-parser";

export interface Token {
  readonly kind: "key" | "string" | "literal" | "mark";
  readonly text: string;
}

const BODY_FIELDS = ['"payload"', '"result"', '"data"'];
const MOST_INDENTS = 40;

/** Never recurses, so any depth of nesting will do. */
function* tokensOf(json: string): Generator<{ text: string; offset: number }> {
  const scanner = createScanner(json, true);
  for (scanner.scan(); scanner.getTokenOffset() < json.length; scanner.scan()) {
    const offset = scanner.getTokenOffset();
    yield { text: json.slice(offset, offset + scanner.getTokenLength()), offset };
  }
}

function depthChange(token: string): number {
  return Number(token === "{" || token === "[") - Number(token === "}" || token === "]");
}

/** The same document, with each payload, result and progress datum turned into a string that holds its JSON. */
export function quoteBodies(json: string): string {
  if (!BODY_FIELDS.some((field) => json.includes(field))) return json;
  let [quoted, copied] = ["", 0];
  let [key, last] = ["", ""];
  let skipped: { from: number; depth: number; isBody: boolean } | undefined;
  for (const { text, offset } of tokensOf(json)) {
    // Tags are passed over whole, since their names are the user's.
    if (last === ":" && (key === '"tags"' || BODY_FIELDS.includes(key))) {
      skipped ??= { from: offset, depth: 0, isBody: key !== '"tags"' };
    }
    [key, last] = [last, text];
    if (!skipped || (skipped.depth += depthChange(text)) > 0) continue;
    if (skipped.isBody) {
      quoted += json.slice(copied, skipped.from) + JSON.stringify(json.slice(skipped.from, offset + text.length));
      copied = offset + text.length;
    }
    skipped = undefined;
  }
  return quoted + json.slice(copied);
}

/** Indents `json`, changing nothing but the space between its tokens, and stops after `limit` characters. */
export function layOut(json: string, limit = Infinity): { tokens: Token[]; complete: boolean } {
  const tokens: Token[] = [];
  let [depth, length, last] = [0, 0, ""];
  for (const { text } of tokensOf(json)) {
    const [opened, closes] = [depthChange(last) > 0, depthChange(text) < 0];
    if (closes) depth--;
    const breaks = last === "," || opened !== closes;
    const space = breaks ? `\n${"  ".repeat(Math.min(depth, MOST_INDENTS))}` : last === ":" ? " " : "";
    if (depthChange(text) > 0) depth++;
    if (text === ":") tokens.splice(-1, 1, { kind: "key", text: tokens.at(-1)?.text ?? "" });

    const kind = text.startsWith('"') ? "string" : "{}[],:".includes(text) ? "mark" : "literal";
    const shown = space + text;
    tokens.push({ kind, text: shown.slice(0, limit - length) });
    length += shown.length;
    if (length > limit) return { tokens, complete: false };
    last = text;
  }
  return { tokens, complete: true };
}
