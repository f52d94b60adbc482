import { SLOTS } from "../../ports/store.js";
import { FORMAT, type Schema } from "../sql/dialect.js";
import { DIAGNOSES } from "../sql/failure.js";
import { diagnose } from "./failures.js";
import type { Session, Table } from "./session.js";

const ID = "id BIGINT NOT NULL AUTO_INCREMENT";

/** Names are VARBINARY: even a binary collation would take "a" and "a " for one. */
const COLUMNS: Readonly<Record<Table, string>> = {
  records: `
    name VARBINARY(300) PRIMARY KEY, version VARBINARY(24) NOT NULL, list VARBINARY(300), place BIGINT NOT NULL,
    due BIGINT, header MEDIUMBLOB NOT NULL, ${SLOTS.map((slot) => `${slot} MEDIUMBLOB`).join(", ")},
    KEY by_list (list, place, name), KEY by_due (due, name)`,
  counts: `${ID} PRIMARY KEY, list VARBINARY(300) NOT NULL, delta BIGINT NOT NULL`,
  messages: `
    queue VARBINARY(255) NOT NULL, priority TINYINT NOT NULL, ${ID}, body VARBINARY(512) NOT NULL,
    PRIMARY KEY (queue, priority, id), KEY by_id (id)`,
  hints: `${ID} PRIMARY KEY, sent BIGINT NOT NULL, content MEDIUMBLOB NOT NULL`,
  format: "version INT PRIMARY KEY",
};

/** Milliseconds since 1970. UNIX_TIMESTAMP(NOW(3)) would be an hour out when the session's clocks go back. */
export const NOW = "TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000";

export function schemaOf(session: Session): Schema {
  const { table } = session;
  return {
    async inspect() {
      try {
        const [row] = await session.rows(`SELECT version, ${NOW} FROM ${table("format")} ORDER BY version DESC`);
        return row && { format: Number(row[0]), now: Number(row[1]) };
      } catch (error) {
        if (diagnose(error) === DIAGNOSES.noTables) return undefined;
        throw error;
      }
    },

    // Each statement commits by itself and is safe to repeat. The format comes last, and says that all else is there.
    async create() {
      const tables = ["records", "counts", "messages", "hints", "format"] as const;
      await session.rows(
        ...tables.map(
          (name) => `CREATE TABLE IF NOT EXISTS ${table(name)} (${COLUMNS[name]}) ENGINE = InnoDB ROW_FORMAT = DYNAMIC`,
        ),
        `INSERT IGNORE INTO ${table("format")} VALUES (${FORMAT})`,
      );
    },

    async risks() {
      const [row] = await session.rows("SELECT @@innodb_flush_log_at_trx_commit");
      const flush = Number(row?.[0]);
      return flush === 0 || flush === 2 ? [`innodb_flush_log_at_trx_commit = ${flush}`] : [];
    },
  };
}
