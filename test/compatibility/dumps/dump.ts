/** Copies what a backend holds to text and back, through its own driver and with none of Baton's code. */
export interface Dumper {
  readonly extension: string;
  dump(url: string): Promise<string>;
  /** Into an empty server. */
  restore(url: string, text: string): Promise<void>;
  /** How many members, rows or messages each of its keys, tables or streams has. Empty ones are left out. */
  count(url: string): Promise<Record<string, number>>;
}

export function toLines(values: readonly unknown[]): string {
  return values.map((value) => `${JSON.stringify(value)}\n`).join("");
}

export function fromLines(text: string) {
  return text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}

/** Bytes as text where they are plain text, so that a dump can be read. */
export function encodeBytes(bytes: Uint8Array): string | { base64: string } {
  const text = Buffer.from(bytes).toString();
  return /[\p{Cc}\uFFFD]/u.test(text) ? { base64: Buffer.from(bytes).toString("base64") } : text;
}

export function decodeBytes(value: string | { base64: string }): Buffer {
  return typeof value === "string" ? Buffer.from(value) : Buffer.from(value.base64, "base64");
}
