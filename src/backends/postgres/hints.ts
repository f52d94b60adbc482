import type { HintTable } from "../sql/dialect.js";
import { bigintArray } from "./arrays.js";
import { textOf, type Session } from "./session.js";

/** `condition` must hold. The notification is empty: it only says to read the table. */
export async function sendHints(session: Session, lines: string, condition: string): Promise<void> {
  const { schema, schemaName, notify } = session;
  await session.rows(
    "hint",
    `INSERT INTO ${schema}.hints (sent, lines) SELECT clock_timestamp(), $1::bytea WHERE ${condition}
     ${notify ? `RETURNING pg_notify('${schemaName}', '')` : ""}`,
    [Buffer.from(lines)],
  );
}

export function hintsOf(session: Session): HintTable {
  const hints = `${session.schema}.hints`;
  return {
    send: (lines) => sendHints(session, lines, session.unsynced),

    async last() {
      const [row] = await session.rows("last hint", `SELECT max(id) FROM ${hints}`);
      return Number(row?.[0] ?? 0);
    },

    async read({ after, missing, limit }) {
      const rows = await session.rows(
        "hints",
        `SELECT id, encode(lines, 'hex') FROM (
           SELECT * FROM ${hints} WHERE id = ANY ($2::bigint[])
           UNION ALL (SELECT * FROM ${hints} WHERE id > $1 ORDER BY id LIMIT $3)
         ) AS news ORDER BY id LIMIT $3`,
        [after, bigintArray(missing), limit],
      );
      return rows.map(([id, lines]) => ({ id: Number(id), lines: textOf(lines) }));
    },

    async prune(seconds) {
      await session.rows(
        "prune",
        `DELETE FROM ${hints} WHERE id = ANY (ARRAY(
           SELECT id FROM ${hints} WHERE sent < now() - $1::bigint * interval '1 second' FOR UPDATE SKIP LOCKED
         ))`,
        [seconds],
      );
    },
  };
}
