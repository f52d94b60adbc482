import { SECOND } from "../../model/time.js";
import type { HintTable } from "../sql/dialect.js";
import { among, deleteWhere, literal, tuple } from "./literals.js";
import { NOW } from "./schema.js";
import type { Session, TableNames } from "./session.js";

const MOST_PRUNED = 10_000;

export function insertHints(table: TableNames, lines: string): string {
  return `INSERT INTO ${table("hints")} (sent, content) VALUES (${NOW}, ${literal(lines)})`;
}

export function hintsOf(session: Session): HintTable {
  const hints = session.table("hints");
  return {
    async send(lines) {
      await session.rows(insertHints(session.table, lines));
    },

    async last() {
      const [row] = await session.rows(`SELECT MAX(id) FROM ${hints}`);
      return Number(row?.[0] ?? 0);
    },

    async read({ after, missing, limit }) {
      const rows = await session.rows(`
        SELECT id, content FROM ${hints} WHERE id > ${literal(after)} OR id IN ${tuple([0, ...missing])}
        ORDER BY id LIMIT ${literal(limit)}`);
      return rows.map(([id, lines]) => ({ id: Number(id), lines: String(lines) }));
    },

    // Reading first, since a DELETE that searched would wait for the rows of users' open transactions.
    async prune(seconds) {
      const old = await session.rows(
        `SELECT id FROM ${hints} WHERE sent < ${NOW} - ${literal(seconds * SECOND)} LIMIT ${MOST_PRUNED}`,
      );
      if (old.length > 0) await session.rows(deleteWhere(hints, among(old)));
    },
  };
}
