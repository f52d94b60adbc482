import { parseDocument, visit } from "yaml";
import { Verbatim } from "../../../src/json/stringify.js";
import { MAX_NESTING } from "../../../src/json/value.js";
import { messageOf } from "../../../src/model/errors.js";
import { usageError } from "../exit.js";

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** The same document as JSON, with every number keeping all of its digits. */
export function yamlToJson(text: string): string {
  try {
    const document = parseDocument(text, { intAsBigInt: true, merge: true, resolveKnownTags: false, schema: "core" });
    const [problem] = [...document.errors, ...document.warnings];
    if (problem?.code === "MULTIPLE_DOCS") throw new Error("it holds several documents: make them one");
    if (problem) throw problem;
    visit(document, {
      Scalar(key, scalar) {
        const { value, source = "" } = scalar;
        if (typeof value !== "number" && typeof value !== "bigint") return;
        if (key === "key") scalar.value = source;
        else if (JSON_NUMBER.test(source)) scalar.value = new Verbatim(source);
        // 007 and 0x1F may be meant as text, and .inf has no JSON form.
        else throw new Error(`${source} on line ${lineAt(text, scalar.range?.[0])} is no JSON number: quote it`);
      },
    });
    return toJson(document.toJS({ mapAsMap: true }), 0);
  } catch (error) {
    throw usageError(`the input is not valid YAML: ${messageOf(error).replace(/:?\n.*/s, "")}`);
  }
}

function lineAt(text: string, offset = 0): number {
  return text.slice(0, offset).split("\n").length;
}

/** Maps keep their keys in the order written, which objects do not. */
function toJson(value: unknown, depth: number): string {
  if (depth > MAX_NESTING) throw new Error(`it is nested more than ${MAX_NESTING} levels deep, or holds itself`);
  if (value instanceof Verbatim) return value.text;
  if (Array.isArray(value)) return `[${value.map((item) => toJson(item, depth + 1)).join(",")}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  const fields = [...value].map(([key, field]: unknown[]) => {
    if (key instanceof Object) throw new Error("a key is a list or a mapping: put quotes around it");
    return `${JSON.stringify(String(key))}:${toJson(field, depth + 1)}`;
  });
  return `{${fields.join(",")}}`;
}
