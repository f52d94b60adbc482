import jsonc, { type Node } from "jsonc-parser";
import { BatonError, invalid, quote } from "../model/errors.js";

/** Of arrays and objects in one document, payloads included. */
export const MAX_NESTING = 200;

const STRICT = { disallowComments: true, allowTrailingComma: false };

export interface ParseOptions {
  /** The path of the document itself, where it is one field of something larger. */
  readonly path?: string;
}

/** Parses strict JSON, and keeps the text of every value, so that a payload is passed on as it was written. */
export function parseJson(text: string, { path = "" }: ParseOptions = {}): JsonValue {
  checkSyntax(text, path);
  const root = jsonc.parseTree(text, [], STRICT);
  if (!root) throw refusal(path, "is empty, but must be JSON");
  return new JsonValue(text, root, path);
}

function checkSyntax(text: string, path: string): void {
  let depth = 0;
  const enter = (): void => {
    if (++depth > MAX_NESTING) throw refusal(path, `is nested more than ${MAX_NESTING} levels deep`);
  };
  const leave = (): void => {
    depth--;
  };
  const onError = (code: jsonc.ParseErrorCode, offset: number, _length: number, line: number, column: number): void => {
    const problem = jsonc.printParseErrorCode(code).replace(/(?<=[a-z])(?=[A-Z])/g, " ");
    const place = `${text.includes("\n") ? `line ${line + 1}, ` : ""}column ${column + 1}`;
    const found = offset < text.length ? quote(text.slice(offset, offset + 20).toWellFormed()) : "the end";
    throw refusal(path, `is not valid JSON: ${problem.toLowerCase()} at ${place}, near ${found}`);
  };
  const visitor = { onObjectBegin: enter, onArrayBegin: enter, onObjectEnd: leave, onArrayEnd: leave, onError };
  jsonc.visit(text, visitor, STRICT);
}

function refusal(path: string, problem: string): BatonError {
  return path ? invalid(path, problem) : new BatonError("invalid_argument", `the input ${problem}`);
}

/** One value of a document. Each way to read it refuses any other type, naming the value's path. */
export class JsonValue {
  readonly #document: string;
  readonly #node: Node;
  readonly path: string;

  constructor(document: string, node: Node, path: string) {
    this.#document = document;
    this.#node = node;
    this.path = path;
  }

  get type(): Node["type"] {
    return this.#node.type;
  }

  /** The value exactly as it was written. */
  get source(): string {
    return this.#document.slice(this.#node.offset, this.#node.offset + this.#node.length);
  }

  string(): string {
    const value: unknown = this.#node.value;
    return typeof value === "string" ? value : this.expected("a string");
  }

  number(): number {
    const value: unknown = this.#node.value;
    return typeof value === "number" ? value : this.expected("a number");
  }

  boolean(): boolean {
    const value: unknown = this.#node.value;
    return typeof value === "boolean" ? value : this.expected("true or false");
  }

  oneOf<Choice extends string>(choices: readonly Choice[]): Choice {
    return choices.find((choice) => choice === this.#node.value) ?? this.expected(`one of ${choices.join(", ")}`);
  }

  list(): JsonValue[] {
    if (this.type !== "array") this.expected("a list");
    return (this.#node.children ?? []).map((item, i) => new JsonValue(this.#document, item, `${this.path}[${i}]`));
  }

  entries(): Map<string, JsonValue> {
    if (this.type !== "object") this.expected("an object");
    const entries = new Map<string, JsonValue>();
    for (const { children: [key, value] = [] } of this.#node.children ?? []) {
      if (!key || !value) continue;
      const name = String(key.value);
      if (entries.has(name)) throw invalid(this.#pathOf(name), "is given twice");
      entries.set(name, new JsonValue(this.#document, value, this.#pathOf(name)));
    }
    return entries;
  }

  /** An object with no fields but the known ones. A field that is null counts as missing. */
  fields<Name extends string>(known: readonly Name[]): Partial<Record<Name, JsonValue>> {
    const fields: Partial<Record<Name, JsonValue>> = {};
    for (const [given, value] of this.entries()) {
      const name = known.find((name) => name === given);
      if (name === undefined) throw invalid(value.path, `is not a known field: ${suggest(given, known)}`);
      if (value.type !== "null") fields[name] = value;
    }
    return fields;
  }

  missing(name: string): never {
    throw invalid(this.#pathOf(name), "is required");
  }

  expected(what: string): never {
    const { type, source } = this;
    const shown = type === "string" ? quote(this.string()) : source.slice(0, 40);
    this.refuse(`is ${type === "array" ? "a list" : type === "object" ? "an object" : shown}, but must be ${what}`);
  }

  /** `problem` completes a sentence that starts with this value's path. */
  refuse(problem: string): never {
    throw refusal(this.path, problem);
  }

  #pathOf(name: string): string {
    if (!/^[\w-]{1,80}$/.test(name)) return `${this.path}[${quote(name)}]`;
    return this.path ? `${this.path}.${name}` : name;
  }
}

function suggest(given: string, known: readonly string[]): string {
  const letters = given.toLowerCase().replace(/[^a-z0-9]/g, "");
  const near = known.find((name) => name.toLowerCase() === letters);
  return near ? `write ${near}` : `use one of ${known.join(", ")}`;
}
