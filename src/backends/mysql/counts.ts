import type { CountTable } from "../sql/dialect.js";
import { among, deleteWhere, literal, withValues } from "./literals.js";
import type { Session, TableNames } from "./session.js";

const MOST_FOLDED = 10_000;

/** Appends one row for each list whose changes do not cancel out. */
export function insertCounts(
  table: TableNames,
  changes: readonly (readonly [list: string | undefined, delta: number])[],
): string[] {
  const sums = new Map<string | undefined, number>();
  for (const [list, delta] of changes) sums.set(list, (sums.get(list) ?? 0) + delta);
  const rows = [...sums].filter(([list, sum]) => list !== undefined && sum !== 0);
  return withValues(`INSERT INTO ${table("counts")} (list, delta)`, rows);
}

export function countsOf(session: Session): CountTable {
  const counts = session.table("counts");
  return {
    async sum(prefix) {
      const rows = await session.rows(`
        SELECT list, SUM(delta) AS size FROM ${counts}
        WHERE LEFT(list, ${Buffer.byteLength(prefix)}) = ${literal(prefix)} GROUP BY list HAVING size <> 0`);
      return new Map(rows.map(([list, size]) => [String(list), Number(size)]));
    },

    async fold() {
      const crowded = await session.rows(`
        SELECT id FROM ${counts} JOIN (SELECT list FROM ${counts} GROUP BY list HAVING COUNT(*) > 1) AS crowded
        USING (list) LIMIT ${MOST_FOLDED}`);
      if (crowded.length === 0) return;
      await session.transaction(async (transaction) => {
        const rows = await transaction.rows(`
          SELECT id, list, delta FROM ${counts} FORCE INDEX (PRIMARY) WHERE ${among(crowded)} FOR UPDATE SKIP LOCKED`);
        const changes = rows.map(([, list, delta]) => [String(list), Number(delta)] as const);
        const removal = rows.length > 0 ? [deleteWhere(counts, among(rows))] : [];
        await transaction.commit([...removal, ...insertCounts(session.table, changes)]);
      });
    },
  };
}
