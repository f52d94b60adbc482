/** Bytes with text in front, sent as one string without first being copied together. */
export class Stamped {
  constructor(
    readonly stamp: string,
    readonly bytes: Uint8Array,
  ) {}
}

/** Numbers are whole, from 0 to 2^32 - 1. */
export type Packable = boolean | number | string | Uint8Array | Stamped | readonly Packable[];

const [FALSE, TRUE, UINT32, STRING32, ARRAY32] = [0xc2, 0xc3, 0xce, 0xdb, 0xdd];
const HEAD_BYTES = 5;

/**
 * A script's whole input as one MessagePack argument, which costs the driver far less than an argument for each value.
 * It is written here because Redis reads no `bin` type, so bytes must go as `str`, which libraries refuse to do.
 */
export function pack(value: Packable): Buffer {
  const buffer = Buffer.allocUnsafe(sizeAtMost(value));
  return buffer.subarray(0, write(buffer, 0, value));
}

function sizeAtMost(value: Packable): number {
  if (typeof value === "string") return HEAD_BYTES + value.length * 3;
  if (typeof value !== "object") return HEAD_BYTES;
  if (value instanceof Stamped) return sizeAtMost(value.stamp) + value.bytes.length;
  if (value instanceof Uint8Array) return HEAD_BYTES + value.length;
  let size = HEAD_BYTES;
  for (const item of value) size += sizeAtMost(item);
  return size;
}

/** Like the other writers here, returns where the next value goes. */
function write(buffer: Buffer, at: number, value: Packable): number {
  if (typeof value === "boolean") {
    buffer[at] = value ? TRUE : FALSE;
    return at + 1;
  }
  if (typeof value === "number") return writeHead(buffer, at, UINT32, value);
  const start = at + HEAD_BYTES;
  let end = start;
  if (typeof value === "string") end = writeText(buffer, start, value);
  else if (value instanceof Stamped) end = writeBytes(buffer, writeText(buffer, start, value.stamp), value.bytes);
  else if (value instanceof Uint8Array) end = writeBytes(buffer, start, value);
  else {
    writeHead(buffer, at, ARRAY32, value.length);
    for (const item of value) end = write(buffer, end, item);
    return end;
  }
  writeHead(buffer, at, STRING32, end - start);
  return end;
}

function writeHead(buffer: Buffer, at: number, type: number, size: number): number {
  buffer[at] = type;
  return buffer.writeUInt32BE(size, at + 1);
}

/** For short ASCII, a loop beats the call into native code. */
function writeText(buffer: Buffer, at: number, text: string): number {
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > 0x7f) return at + buffer.write(text, at);
    buffer[at + index] = unit;
  }
  return at + text.length;
}

function writeBytes(buffer: Buffer, at: number, bytes: Uint8Array): number {
  buffer.set(bytes, at);
  return at + bytes.length;
}
