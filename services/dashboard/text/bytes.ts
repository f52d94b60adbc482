const ROW = 16;

export function fromBase64(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
}

/** The bytes as text, if a person could read them so. */
export function readable(bytes: Uint8Array): string | undefined {
  const text = new TextDecoder().decode(bytes);
  return /\ufffd|[^\P{Cc}\t\r\n]/u.test(text) ? undefined : text;
}

export function hexDump(bytes: Uint8Array): string {
  const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, "0");
  return Array.from({ length: Math.ceil(bytes.length / ROW) }, (_, index) => {
    const row = [...bytes.subarray(index * ROW, (index + 1) * ROW)];
    const letters = row.map((byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : "."));
    const values = row.map((byte) => hex(byte, 2)).join(" ");
    return `${hex(index * ROW, 6)}  ${values.padEnd(3 * ROW)} ${letters.join("")}`;
  }).join("\n");
}
