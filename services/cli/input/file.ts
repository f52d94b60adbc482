// The one place that reads users' files, whichever editor or shell wrote them.
import { isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { messageOf } from "../../../src/model/errors.js";
import { MIB } from "../../../src/model/limits.js";
import { usageError } from "../exit.js";

/** Just under the longest string that Node can hold. */
const MAX_TEXT_BYTES = 500 * MIB;

export function nameOf(file: string): string {
  return file === "-" ? "standard input" : file;
}

export async function readBytes(file: string): Promise<Buffer> {
  try {
    return await (file === "-" ? buffer(process.stdin) : readFile(file));
  } catch (error) {
    throw usageError(`cannot read ${nameOf(file)}: ${messageOf(error).replace(/^E[A-Z]+: ([^,]+),.*/s, "$1")}`);
  }
}

/** UTF-8 or UTF-16, without byte-order marks and with every line ending in a line feed. */
export async function readText(file: string): Promise<string> {
  const bytes = await readBytes(file);
  if (bytes.length > MAX_TEXT_BYTES) throw usageError(`${nameOf(file)} is over ${MAX_TEXT_BYTES / MIB} MiB: split it`);
  // Files that were joined together have a mark at the start of each part.
  return decode(bytes, nameOf(file))
    .replace(/\r\n?/g, "\n")
    .replace(/(?<=^|\n)\uFEFF+/g, "");
}

function decode(bytes: Buffer, name: string): string {
  const encoding = encodingOf(bytes);
  if (encoding === "utf-32") throw usageError(`${name} is in UTF-32: save it as UTF-8`);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    if (encoding !== "utf-8") throw usageError(`${name} starts as UTF-16, but is not: save it as UTF-8`);
    const lines = bytes.toString("latin1").split("\n");
    const line = lines.findIndex((line) => !isUtf8(Buffer.from(line, "latin1"))) + 1;
    throw usageError(`${name}, line ${line}: the text is not UTF-8 or UTF-16: save the file as UTF-8`);
  }
}

/** JSON and YAML start with an ASCII character, so zero bytes show UTF-16 even without a byte-order mark. */
function encodingOf(bytes: Buffer): string {
  const start = bytes.toString("hex", 0, 4);
  if (/^(0000|....0000)/.test(start)) return "utf-32";
  if (/^(fffe|..00)/.test(start)) return "utf-16le";
  return /^(feff|00)/.test(start) ? "utf-16be" : "utf-8";
}
