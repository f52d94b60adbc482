import type { CountTable } from "../sql/dialect.js";
import { bigintArray, byteaArray } from "./arrays.js";
import { bytesOf, textOf, type Session } from "./session.js";

export function countsOf(session: Session): CountTable {
  const counts = `${session.schema}.counts`;
  return {
    async sum(prefix) {
      // No UTF-8 text holds the byte FF.
      const rows = await session.rows(
        "count",
        `SELECT encode(list, 'hex'), sum(change) FROM ${counts}
         WHERE list >= $1 AND list < $2 GROUP BY list HAVING sum(change) <> 0`,
        [Buffer.from(prefix), Buffer.from([...Buffer.from(prefix), 0xff])],
      );
      return new Map(rows.map(([list, size]) => [textOf(list), Number(size)]));
    },

    async fold() {
      // IS TRUE makes the crowded lists a hash table, where a join might group them again for every row.
      const taking = `
        DELETE FROM ${counts} WHERE id = ANY (ARRAY(
          SELECT id FROM ${counts}
          WHERE (list IN (SELECT list FROM ${counts} GROUP BY list HAVING count(*) > 1)) IS TRUE
          LIMIT 100000 FOR UPDATE SKIP LOCKED
        )) RETURNING list, change`;
      const sums = "SELECT list, sum(change)::bigint AS change FROM folded GROUP BY list HAVING sum(change) <> 0";
      const insert = `INSERT INTO ${counts} (list, change)`;
      if (!session.cockroach) {
        await session.rows("fold", `WITH folded AS (${taking}) ${insert} ${sums}`);
        return;
      }
      // CockroachDB lets a statement change a table in only one way.
      await session.transaction(async () => {
        const text = `WITH folded AS (${taking}) SELECT encode(list, 'hex'), change FROM (${sums}) AS sums`;
        const rows = await session.rows("unfold", text);
        await session.rows("refold", `${insert} SELECT * FROM unnest($1::bytea[], $2::bigint[])`, [
          byteaArray(rows.map(([list]) => bytesOf(list))),
          bigintArray(rows.map(([, change]) => Number(change))),
        ]);
      });
    },
  };
}
