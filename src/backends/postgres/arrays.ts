// A batch travels as one array for each column, in the binary form, which neither side has to escape or parse.

const TYPE = { bytea: 17, bigint: 20, text: 25 } as const;
const HEADER_BYTES = 20;
const NULL = -1;

/** A `bytea[]`. Names are stored as their UTF-8 bytes, so that no collation or encoding can reorder or refuse them. */
export function byteaArray(values: readonly (string | Uint8Array | undefined)[]): Buffer {
  return sizedArray(TYPE.bytea, values);
}

export function textArray(values: readonly (string | undefined)[]): Buffer {
  return sizedArray(TYPE.text, values);
}

export function bigintArray(values: readonly (number | undefined)[]): Buffer {
  const array = start(TYPE.bigint, values.length, values.length * 8);
  let at = HEADER_BYTES;
  for (const value of values) {
    at = array.writeInt32BE(value === undefined ? NULL : 8, at);
    if (value === undefined) continue;
    at = array.writeInt32BE(Math.floor(value / 2 ** 32), at);
    at = array.writeUInt32BE(value >>> 0, at);
  }
  return array.subarray(0, at);
}

function sizedArray(type: number, values: readonly (string | Uint8Array | undefined)[]): Buffer {
  let room = 0;
  for (const value of values) room += typeof value === "string" ? Buffer.byteLength(value) : (value?.length ?? 0);
  const array = start(type, values.length, room);
  let at = HEADER_BYTES;
  for (const value of values) {
    let size = NULL;
    if (typeof value === "string") {
      size = array.write(value, at + 4);
    } else if (value) {
      array.set(value, at + 4);
      size = value.length;
    }
    at = array.writeInt32BE(size, at) + Math.max(size, 0);
  }
  return array.subarray(0, at);
}

/** The header says: one dimension, may hold nulls, the type, the length, and that the first index is 1. */
function start(type: number, length: number, room: number): Buffer {
  const array = Buffer.allocUnsafe(HEADER_BYTES + length * 4 + room);
  [1, 1, type, length, 1].forEach((field, index) => array.writeInt32BE(field, index * 4));
  return array;
}
