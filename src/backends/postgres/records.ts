import { SLOTS } from "../../ports/store.js";
import type { Entry, ListQuery, Read, Slot, StoredRecord } from "../../ports/store.js";
import { startOf, type RecordTable } from "../sql/dialect.js";
import { bigintArray, byteaArray } from "./arrays.js";
import { commit } from "./commit.js";
import { bytesOf, textOf, type Session } from "./session.js";

export function recordsOf(session: Session): RecordTable {
  return {
    get: (reads) => get(session, reads),
    commit: (writes) => commit(session, writes),
    async due(query) {
      const { rank, key } = startOf(query);
      const rows = await session.rows(
        "due",
        `SELECT due, encode(key, 'hex') FROM ${session.schema}.records
         WHERE (due, key) > ($1::bigint, $2::bytea) AND due <= $3 ORDER BY due, key LIMIT $4`,
        [rank, Buffer.from(key), query.until, query.limit],
      );
      return rows.map(([due, hex]) => ({ rank: Number(due), key: textOf(hex) }));
    },
    list: (queries) => list(session, queries),
  };
}

const bitOf = (slot: Slot): number => 1 << SLOTS.indexOf(slot);

const WANTED_SLOTS = SLOTS.map((slot) => `CASE WHEN w.slots & ${bitOf(slot)} > 0 THEN encode(r.${slot}, 'hex') END`);

async function get(session: Session, reads: readonly Read[]): Promise<(StoredRecord | undefined)[]> {
  const wanted = reads.map(({ slots = [] }) => slots.reduce((bits, slot) => bits | bitOf(slot), 0));
  // The LIMIT keeps the planner from turning the look-ups into a join, and the join into a scan.
  const rows = await session.rows(
    "get",
    `SELECT w.place, r.version, encode(r.header, 'hex'), ${WANTED_SLOTS.join()}
     FROM unnest($1::bytea[], $2::bigint[]) WITH ORDINALITY AS w (key, slots, place),
       LATERAL (SELECT * FROM ${session.schema}.records WHERE key = w.key LIMIT 1) AS r`,
    [byteaArray(reads.map(({ key }) => key)), bigintArray(wanted)],
  );
  const records: (StoredRecord | undefined)[] = reads.map(() => undefined);
  for (const [place, version, header, ...slots] of rows) {
    const attachments: Partial<Record<Slot, Uint8Array>> = {};
    SLOTS.forEach((slot, index) => {
      if (slots[index]) attachments[slot] = bytesOf(slots[index]);
    });
    records[Number(place) - 1] = { version: String(version), header: bytesOf(header), attachments };
  }
  return records;
}

async function list(session: Session, queries: readonly ListQuery[]): Promise<Entry[][]> {
  const page = (descending: 0 | 1, beyond: ">" | "<", order: string): string => `
    SELECT rank, key FROM ${session.schema}.records
    WHERE q.descending = ${descending} AND list = q.list AND (rank, key) ${beyond} (q.rank, q.key)
    ORDER BY ${order} LIMIT q.most`;
  const rows = await session.rows(
    "list",
    `SELECT q.place, e.rank, encode(e.key, 'hex')
     FROM unnest($1::bytea[], $2::bigint[], $3::bytea[], $4::bigint[], $5::bigint[])
       WITH ORDINALITY AS q (list, rank, key, most, descending, place),
       LATERAL ((${page(0, ">", "rank, key")}) UNION ALL (${page(1, "<", "rank DESC, key DESC")})) AS e
     ORDER BY e.rank, e.key`,
    [
      byteaArray(queries.map((query) => query.list)),
      bigintArray(queries.map((query) => startOf(query).rank)),
      byteaArray(queries.map((query) => startOf(query).key)),
      bigintArray(queries.map(({ limit }) => limit)),
      bigintArray(queries.map(({ descending }) => (descending ? 1 : 0))),
    ],
  );
  const pages = queries.map((): Entry[] => []);
  for (const [place, rank, key] of rows) pages[Number(place) - 1]?.push({ rank: Number(rank), key: textOf(key) });
  return pages.map((entries, index) => (queries[index]?.descending ? entries.reverse() : entries));
}
