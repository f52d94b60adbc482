import { type JsonValue, parseJson } from "../../../src/json/value.js";
import { locate, usageError } from "../exit.js";
import { nameOf, readText } from "./file.js";

/** Reads a JSON or YAML file with `read`. Any error names the file. */
export async function readDocument<Spec>(file: string, read: (value: JsonValue) => Spec): Promise<Spec> {
  const text = await readText(file);
  if (text.trim() === "") throw usageError(`${nameOf(file)} is empty`);
  try {
    const json = isJson(file, text) ? text : (await import("./yaml.js")).yamlToJson(text);
    return read(parseJson(json));
  } catch (error) {
    throw locate(error, nameOf(file));
  }
}

function isJson(file: string, text: string): boolean {
  return /\.json$/i.test(file) || (!/\.ya?ml$/i.test(file) && /^\s*[[{]/.test(text));
}
