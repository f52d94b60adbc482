import { SLOTS, type Write } from "../../ports/store.js";
import { bigintArray, byteaArray, textArray } from "./arrays.js";
import type { Session } from "./session.js";

const KINDS = ["created", "changed", "deleted"] as const;
type Kind = (typeof KINDS)[number];

/** In a slot's column, null keeps what the slot holds and no bytes empty it. */
const EMPTY = new Uint8Array();

/** Applies the writes, counts them and publishes their messages. Answers whether each was applied. */
export async function commit(session: Session, writes: readonly Write[]): Promise<boolean[]> {
  // Rows are locked in one order by everyone, which leaves batches that overlap few ways to deadlock.
  const sorted = writes.map((write, place) => ({ write, place })).sort((a, b) => (a.write.key < b.write.key ? -1 : 1));
  const kinds = KINDS.filter((kind) => writes.some((write) => kindOf(write) === kind));
  const applied = writes.map(() => true);
  const run = async (some: readonly Kind[], batch: typeof sorted): Promise<void> => {
    const refused = await session.rows(some.join(), () => statement(session, some), columns(batch));
    for (const [place] of refused) applied[Number(place)] = false;
  };

  if (session.cockroach && kinds.length > 1) {
    // CockroachDB lets a statement change a table in only one way.
    await session.transaction(async () => {
      for (const kind of kinds)
        await run(
          [kind],
          sorted.filter(({ write }) => kindOf(write) === kind),
        );
    });
  } else if (kinds.length > 0) {
    await run(kinds, sorted);
  }
  return applied;
}

function kindOf({ expected, next }: Write): Kind {
  if (!expected) return "created";
  return next ? "changed" : "deleted";
}

function columns(batch: readonly { write: Write; place: number }[]): Buffer[] {
  /** `unnest` fills a short array with nulls, so a column that nobody uses is sent empty. */
  const column = <T>(pick: (write: Write) => T | undefined): (T | undefined)[] => {
    const values = batch.map(({ write }) => pick(write));
    return values.some((value) => value !== undefined) ? values : [];
  };
  return [
    bigintArray(batch.map(({ place }) => place)),
    byteaArray(column(({ key }) => key)),
    textArray(column(({ expected }) => expected?.version)),
    byteaArray(column(({ expected }) => expected?.list)),
    textArray(column(({ next }) => next?.version)),
    byteaArray(column(({ next }) => next?.list)),
    bigintArray(column(({ next }) => next?.rank)),
    bigintArray(column(({ next }) => next?.dueAt)),
    byteaArray(column(({ next }) => next?.header)),
    byteaArray(column(({ message }) => message?.queue)),
    bigintArray(column(({ message }) => message?.priority)),
    byteaArray(column(({ message }) => message?.body)),
    ...SLOTS.map((slot) =>
      byteaArray(column(({ next }) => (next?.attachments?.[slot] === null ? EMPTY : next?.attachments?.[slot]))),
    ),
  ];
}

/** One statement, and so one round trip and one sync of the disk. It returns the places of the refused writes. */
function statement({ schema, tuned }: Session, kinds: readonly Kind[]): string {
  // No hash or merge join can use ANY, so with sequential scans off, the one plan left looks up each key in turn.
  const matches = `r.key = ${tuned ? "ANY (ARRAY[w.key])" : "w.key"} AND r.version = w.expected`;
  const keptSlots = SLOTS.map(
    (slot) => `${slot} = CASE WHEN w.${slot} IS NULL THEN r.${slot} ELSE nullif(w.${slot}, '') END`,
  );
  const steps: Record<Kind, string> = {
    created: `
      INSERT INTO ${schema}.records (key, version, list, rank, due, header, ${SLOTS.join()})
      SELECT key, version, list, rank, due, header, ${SLOTS.map((slot) => `nullif(${slot}, '')`).join()}
      FROM writes WHERE expected IS NULL
      ON CONFLICT (key) DO NOTHING RETURNING key`,
    changed: `
      UPDATE ${schema}.records r
      SET version = w.version, list = w.list, rank = w.rank, due = w.due, header = w.header, ${keptSlots.join()}
      FROM writes w WHERE w.expected IS NOT NULL AND w.version IS NOT NULL AND ${matches} RETURNING r.key`,
    deleted: `
      DELETE FROM ${schema}.records r USING writes w WHERE w.version IS NULL AND ${matches} RETURNING r.key`,
  };
  return `
    WITH writes AS (
      SELECT * FROM unnest(
        $1::bigint[], $2::bytea[], $3::text[], $4::bytea[], $5::text[], $6::bytea[], $7::bigint[], $8::bigint[],
        $9::bytea[], $10::bytea[], $11::bigint[], $12::bytea[], ${SLOTS.map((_, index) => `$${13 + index}::bytea[]`).join()}
      ) AS w (place, key, expected, old_list, version, list, rank, due, header, queue, priority, body, ${SLOTS.join()})
    ),
    ${kinds.map((kind) => `${kind} AS (${steps[kind]}),`).join("")}
    judged AS (
      SELECT place, old_list, list, queue, priority, body,
        key IN (${kinds.map((kind) => `SELECT key FROM ${kind}`).join(" UNION ALL ")}) AS applied
      FROM writes
    ),
    counted AS (
      INSERT INTO ${schema}.counts (list, change)
      SELECT list, sum(change)::bigint FROM (
        SELECT list, 1 AS change FROM judged WHERE applied UNION ALL SELECT old_list, -1 FROM judged WHERE applied
      ) AS moves
      WHERE list IS NOT NULL GROUP BY list HAVING sum(change) <> 0 RETURNING 1
    ),
    published AS (
      INSERT INTO ${schema}.messages (queue, priority, body)
      SELECT queue, priority, body FROM judged WHERE applied AND queue IS NOT NULL ORDER BY place RETURNING 1
    )
    SELECT place FROM judged WHERE NOT applied`;
}
