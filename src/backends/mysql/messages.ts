import type { Lane, Message, ReceiveRequest } from "../../ports/broker.js";
import type { MessageTable, Taken } from "../sql/dialect.js";
import { among, deleteWhere, literal, withValues } from "./literals.js";
import type { Session, TableNames } from "./session.js";

export function insertMessages(table: TableNames, messages: readonly Message[]): string[] {
  const rows = messages.map(({ queue, priority, body }) => [queue, priority, body]);
  return withValues(`INSERT INTO ${table("messages")} (queue, priority, body)`, rows);
}

const inLane = ({ queue, priority }: Lane): string => `queue = ${literal(queue)} AND priority = ${literal(priority)}`;

export function messagesOf(session: Session): MessageTable {
  const messages = session.table("messages");
  return {
    async put(batch) {
      await session.rows(...insertMessages(session.table, batch));
    },

    async putBack(batch) {
      const rows = batch.map(({ queue, priority, id, body }) => [queue, priority, id, body]);
      await session.rows(...withValues(`INSERT INTO ${messages}`, rows, "ON DUPLICATE KEY UPDATE id = id"));
    },

    take: (request) => take(session, request),
    filled: (queues) => filled(session, queues),

    async depth(lanes, most) {
      const selects = lanes.map(
        (lane, index) =>
          `SELECT ${index}, COUNT(*) FROM (SELECT 1 FROM ${messages} WHERE ${inLane(lane)} LIMIT ${most}) AS lane`,
      );
      const depths = lanes.map(() => 0);
      for (const [index, depth] of await session.rows(selects.join(" UNION ALL ")))
        depths[Number(index)] = Number(depth);
      return depths;
    },
  };
}

async function filled(session: Session, queues: readonly string[]): Promise<string[]> {
  const selects = queues.map(
    (queue) => `(SELECT queue FROM ${session.table("messages")} WHERE queue = ${literal(queue)} LIMIT 1)`,
  );
  return (await session.rows(selects.join(" UNION ALL "))).map(([queue]) => String(queue));
}

async function take(session: Session, request: ReceiveRequest): Promise<Taken[]> {
  const messages = session.table("messages");
  let { queues } = request;
  if (queues.length > 1) {
    // Each queue takes a round trip, and one look at them all spares the empty ones theirs.
    const names = queues.map(({ name }) => name);
    const worthTrying = new Set(await filled(session, names));
    queues = queues.filter(({ name }) => worthTrying.has(name));
    if (queues.length === 0) return [];
  }
  return session.transaction(async (transaction) => {
    const taken: Taken[] = [];
    const removals: string[] = [];
    for (const { name: queue, max } of queues) {
      if (taken.length === request.max) break;
      const rows = await transaction.rows(`
        SELECT id, priority, body FROM ${messages} FORCE INDEX (PRIMARY) WHERE queue = ${literal(queue)}
        ORDER BY priority, id LIMIT ${literal(Math.min(max, request.max - taken.length))} FOR UPDATE SKIP LOCKED`);
      for (const [id, priority, body] of rows) {
        taken.push({ queue, id: Number(id), priority: Number(priority), body: String(body) });
      }
      for (const priority of new Set(rows.map((row) => Number(row[1])))) {
        const ids = among(rows.filter((row) => Number(row[1]) === priority));
        removals.push(deleteWhere(messages, `${inLane({ queue, priority })} AND ${ids}`));
      }
    }
    await transaction.commit(removals);
    return taken;
  });
}
