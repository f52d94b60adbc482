// All output passes through here, so that nothing a user stored can steer the terminal.
import { stringify } from "../../../src/json/stringify.js";

/** Control characters, and those that reorder or break a line. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** Set while the last line of standard error is a status line, which other output must first erase. */
let showsStatus = false;

for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
    // The reader has seen enough, as `head` does. Losing the notes is no reason to stop.
    if (stream === process.stdout) process.exit();
  });
}

/** Spells out unsafe characters as JSON does, so that JSON keeps its meaning. Those in `keep` stay. */
export function escapeControls(text: string, keep = ""): string {
  return text.replace(UNSAFE, (character) => {
    if (keep.includes(character)) return character;
    return character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

/** Lines of the answer, on standard output. */
export function print(lines: string | readonly string[]): void {
  const text = [lines].flat().map((line) => `${escapeControls(line, "\t")}\n`);
  printRaw(text.join(""));
}

/** One line for a person, on standard error. */
export function note(line: string): void {
  showStatus("");
  process.stderr.write(`${escapeControls(line)}\n`);
}

/** A script gets payloads byte for byte. A terminal gets the same JSON, with nothing in it that it would obey. */
export function printJson(value: unknown): void {
  const json = stringify(value);
  printRaw(`${process.stdout.isTTY ? escapeControls(json.replaceAll("\r", " "), "\n\t") : json}\n`);
}

export function printRaw(output: string | Uint8Array): void {
  showStatus("");
  process.stdout.write(output);
}

/** Replaces the status line of a terminal. The empty string erases it. */
export function showStatus(line: string): void {
  if (line === "" && !showsStatus) return;
  showsStatus = line !== "";
  // With wrapping turned off, a long line is cut and stays one line.
  process.stderr.write(`\r\x1b[K\x1b[?7l${escapeControls(line)}\x1b[?7h`);
}

export function clearScreen(): void {
  printRaw("\x1b[H\x1b[J");
}

export async function flushOutput(): Promise<void> {
  showStatus("");
  const flush = (stream: NodeJS.WriteStream): Promise<unknown> => new Promise((resolve) => stream.write("", resolve));
  await Promise.all([flush(process.stdout), flush(process.stderr)]);
}
