// Statements are built from digits, hex and base64 alone. Users' text never appears in them, so no SQL mode or
// character set can turn it into SQL, and batches of every size need no prepared statement each.
import { inPackets, type Row } from "./session.js";

/** From here on, the third that base64 saves matters more than the call. */
const BASE64_FROM = 1024;

export type Value = string | Uint8Array | number | undefined;

/** Text becomes its UTF-8 bytes, which no collation can merge with another's. */
export function literal(value: Value): string {
  if (value === undefined) return "NULL";
  if (typeof value === "number") return BigInt(Math.floor(value)).toString();
  const bytes =
    typeof value === "string" ? Buffer.from(value) : Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  return bytes.length < BASE64_FROM ? `x'${bytes.toString("hex")}'` : `FROM_BASE64('${bytes.toString("base64")}')`;
}

export function tuple(values: readonly Value[]): string {
  return `(${values.map(literal).join()})`;
}

/** Matches the ids in the first column of these rows. */
export function among(rows: readonly Row[]): string {
  return `id IN ${tuple(rows.map(([id]) => Number(id)))}`;
}

/** As many statements as the rows need: none for no rows. */
export function withValues(insert: string, rows: readonly (readonly Value[])[], suffix = ""): string[] {
  return inPackets(rows.map(tuple)).map((packet) => `${insert} VALUES ${packet.join()} ${suffix}`);
}

/** The index is forced because a scan, which suits a small table, would wait for every row that others have locked. */
export function deleteWhere(table: string, condition: string): string {
  return `DELETE ${table} FROM ${table} FORCE INDEX (PRIMARY) WHERE ${condition}`;
}
