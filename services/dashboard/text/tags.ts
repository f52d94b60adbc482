// Tags as one line of text: `region=eu, plan=pro`. JSON's quotes protect a comma or an equals sign.
import { invalid, quote } from "../../../src/model/errors.js";
import type { Tags } from "../../../src/model/spec.js";

const QUOTED = String.raw`"(?:[^"\\\p{Cc}]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"`;
const PAIR = new RegExp(String.raw`\s*(${QUOTED}|[^=,"]+?)\s*=\s*(${QUOTED}|[^,"]*?)\s*(?:,\s*|$)`, "guy");

export function parseTags(line: string): Tags {
  const text = line.trim();
  const pairs = [...text.matchAll(PAIR)];
  if (pairs.map(([pair]) => pair).join("") !== text) {
    throw invalid("tags", `is ${quote(text)}, but must be pairs such as region=eu, plan=pro`);
  }
  return Object.fromEntries(pairs.map(([, name = "", value = ""]) => [unquote(name), unquote(value)]));
}

export function formatTags(tags: Tags): string {
  const protect = (text: string): string => (/[=,"\p{Cc}]|^\s|\s$/u.test(text) ? JSON.stringify(text) : text);
  return Object.entries(tags)
    .map(([name, value]) => `${protect(name)}=${protect(value)}`)
    .join(", ");
}

function unquote(text: string): string {
  return text.startsWith('"') ? String(JSON.parse(text)) : text;
}
