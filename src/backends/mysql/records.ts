import { SLOTS } from "../../ports/store.js";
import type { Entry, ListQuery, Read, Slot, StoredRecord } from "../../ports/store.js";
import { compareEntries } from "../order.js";
import { startOf, type RecordTable } from "../sql/dialect.js";
import { commit } from "./commit.js";
import { literal, tuple } from "./literals.js";
import type { Session } from "./session.js";

export function recordsOf(session: Session): RecordTable {
  return {
    get: (reads) => get(session, reads),
    commit: (writes) => commit(session, writes),
    async due(query) {
      const rows = await session.rows(`
        SELECT due, name FROM ${session.table("records")} FORCE INDEX (by_due)
        WHERE ${beyond("due", ">", startOf(query))} AND due <= ${literal(query.until)}
        ORDER BY due, name LIMIT ${literal(query.limit)}`);
      return rows.map(([due, key]) => ({ rank: Number(due), key: String(key) }));
    },
    list: (queries) => list(session, queries),
  };
}

/** Spelt out, because a comparison of rows does not use an index. */
function beyond(column: string, sign: ">" | "<", { rank, key }: Entry): string {
  return `(${column} ${sign} ${literal(rank)} OR (${column} = ${literal(rank)} AND name ${sign} ${literal(key)}))`;
}

async function get(session: Session, reads: readonly Read[]): Promise<(StoredRecord | undefined)[]> {
  const keys = (some: readonly Read[]): string => `name IN ${tuple(some.map(({ key }) => key))}`;
  const columns = SLOTS.map((slot) => {
    const asking = reads.filter(({ slots }) => slots?.includes(slot));
    if (asking.length === 0) return "NULL";
    return asking.length === reads.length ? slot : `IF(${keys(asking)}, ${slot}, NULL)`;
  });
  const rows = await session.rows(`
    SELECT name, version, header, ${columns.map((column, index) => `${column} AS s${index}`).join()}
    FROM ${session.table("records")} FORCE INDEX (PRIMARY) WHERE ${keys(reads)}`);
  const found = new Map(rows.map((row) => [String(row[0]), row]));
  return reads.map(({ key, slots = [] }) => {
    const [, version, header, ...held] = found.get(key) ?? [];
    if (!(header instanceof Uint8Array)) return undefined;
    const attachments: Partial<Record<Slot, Uint8Array>> = {};
    for (const slot of slots) {
      const bytes = held[SLOTS.indexOf(slot)];
      if (bytes instanceof Uint8Array) attachments[slot] = bytes;
    }
    return { version: String(version), header, attachments };
  });
}

async function list(session: Session, queries: readonly ListQuery[]): Promise<Entry[][]> {
  const selects = queries.map((query, index) => {
    const [sign, order] = query.descending ? (["<", "DESC"] as const) : ([">", "ASC"] as const);
    return `(
      SELECT ${index}, place, name FROM ${session.table("records")} FORCE INDEX (by_list)
      WHERE list = ${literal(query.list)} AND ${beyond("place", sign, startOf(query))}
      ORDER BY place ${order}, name ${order} LIMIT ${literal(query.limit)})`;
  });
  const pages = queries.map((): Entry[] => []);
  for (const [index, rank, key] of await session.rows(selects.join(" UNION ALL "))) {
    pages[Number(index)]?.push({ rank: Number(rank), key: String(key) });
  }
  for (const page of pages) page.sort(compareEntries);
  return pages.map((page, index) => (queries[index]?.descending ? page.reverse() : page));
}
