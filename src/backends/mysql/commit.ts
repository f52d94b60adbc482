import { SLOTS, type NextRecord, type Write } from "../../ports/store.js";
import { insertCounts } from "./counts.js";
import { isDuplicate } from "./failures.js";
import { deleteWhere, tuple, withValues, type Value } from "./literals.js";
import { insertMessages } from "./messages.js";
import type { Session, TableNames } from "./session.js";

const FIELDS = ["version", "list", "place", "due", "header"];

/** In a slot's column, null keeps what the slot holds and no bytes empty it. */
const EMPTY = new Uint8Array();
const REPLACE = `ON DUPLICATE KEY UPDATE ${[
  ...FIELDS.map((field) => `${field} = VALUES(${field})`),
  ...SLOTS.map((slot) => `${slot} = IF(VALUES(${slot}) IS NULL, ${slot}, NULLIF(VALUES(${slot}), x''))`),
].join()}`;

/**
 * MySQL cannot say which rows a statement changed, so a commit locks and compares its records in one round trip and
 * writes in a second. If another process creates one of the keys in between, the insert fails and the commit is repeated.
 */
export async function commit(session: Session, writes: readonly Write[]): Promise<boolean[]> {
  const { table } = session;
  if (writes.every(({ expected }) => !expected)) {
    // New keys are nearly always free, which saves the first round trip.
    try {
      await session.transaction((transaction) => transaction.commit(statementsFor(writes, table)));
      return writes.map(() => true);
    } catch (error) {
      if (!isDuplicate(error)) throw error;
    }
  }
  return session.transaction(async (transaction) => {
    const rows = await transaction.rows(`
      SELECT name, version FROM ${table("records")} FORCE INDEX (PRIMARY)
      WHERE name IN ${tuple(writes.map(({ key }) => key))} FOR UPDATE`);
    const versions = new Map(rows.map(([key, version]) => [String(key), String(version)]));
    const holds = ({ key, expected }: Write): boolean => versions.get(key) === expected?.version;
    await transaction.commit(statementsFor(writes.filter(holds), table));
    return writes.map(holds);
  });
}

/** Applies writes whose expectations are known to hold, except that a key to create may turn out to be taken. */
function statementsFor(writes: readonly Write[], table: TableNames): string[] {
  return [...changeRecords(writes, table), ...countAndPublish(writes, table)];
}

/** With `INSERT IGNORE`, a key that is taken is passed over and fails nothing. */
export function changeRecords(
  writes: readonly Write[],
  table: TableNames,
  insert: "INSERT" | "INSERT IGNORE" = "INSERT",
): string[] {
  const created: Value[][] = [];
  const changed: Value[][] = [];
  const deleted: string[] = [];
  // Rows are locked in one order by everyone, which leaves batches that overlap few ways to deadlock.
  for (const { key, expected, next } of writes.toSorted((a, b) => (a.key < b.key ? -1 : 1))) {
    if (!next) deleted.push(key);
    else if (expected) changed.push(rowOf(key, next, EMPTY));
    else created.push(rowOf(key, next, undefined));
  }
  const records = `${table("records")} (name, ${FIELDS.join()}, ${SLOTS.join()})`;
  return [
    ...withValues(`${insert} INTO ${records}`, created),
    ...withValues(`INSERT INTO ${records}`, changed, REPLACE),
    ...(deleted.length > 0 ? [deleteWhere(table("records"), `name IN ${tuple(deleted)}`)] : []),
  ];
}

/** What follows from writes that have been applied. */
export function countAndPublish(writes: readonly Write[], table: TableNames): string[] {
  const moves = writes.flatMap(({ expected, next }) => [[expected?.list, -1] as const, [next?.list, 1] as const]);
  const messages = writes.flatMap(({ message }) => message ?? []);
  return [...insertCounts(table, moves), ...insertMessages(table, messages)];
}

function rowOf(key: string, { version, list, rank, dueAt, header, attachments }: NextRecord, emptied: Value): Value[] {
  const slots = SLOTS.map((slot) => (attachments?.[slot] === null ? emptied : attachments?.[slot]));
  return [key, version, list, rank, dueAt, header, ...slots];
}
