import type { Lane, ReceiveRequest } from "../../ports/broker.js";
import type { MessageTable, Taken } from "../sql/dialect.js";
import { bigintArray, byteaArray } from "./arrays.js";
import { textOf, type Session } from "./session.js";

export function messagesOf(session: Session): MessageTable {
  const { schema, unsynced } = session;
  const messages = `${schema}.messages`;
  const laneColumns = (lanes: readonly Lane[]): Buffer[] => [
    byteaArray(lanes.map(({ queue }) => queue)),
    bigintArray(lanes.map(({ priority }) => priority)),
  ];
  return {
    async put(batch) {
      await session.rows(
        "put",
        `INSERT INTO ${messages} (queue, priority, body)
         SELECT * FROM unnest($1::bytea[], $2::bigint[], $3::bytea[]) WHERE ${unsynced}`,
        [...laneColumns(batch), byteaArray(batch.map(({ body }) => body))],
      );
    },

    async putBack(batch) {
      await session.rows(
        "put back",
        `INSERT INTO ${messages} (queue, priority, body, id)
         SELECT * FROM unnest($1::bytea[], $2::bigint[], $3::bytea[], $4::bigint[]) WHERE ${unsynced}
         ON CONFLICT DO NOTHING`,
        [...laneColumns(batch), byteaArray(batch.map(({ body }) => body)), bigintArray(batch.map(({ id }) => id))],
      );
    },

    take: (request) => take(session, request),

    async filled(queues) {
      const rows = await session.rows(
        "filled",
        `SELECT encode(q.name, 'hex') FROM unnest($1::bytea[]) AS q (name),
           LATERAL (SELECT 1 FROM ${messages} WHERE queue = q.name ORDER BY priority, id LIMIT 1) AS m`,
        [byteaArray(queues)],
      );
      return rows.map(([name]) => textOf(name));
    },

    async depth(lanes, most) {
      const rows = await session.rows(
        "depth",
        `SELECT (SELECT count(*) FROM (
           SELECT 1 FROM ${messages} WHERE queue = l.queue AND priority = l.priority ORDER BY id LIMIT $3
         ) AS m)
         FROM unnest($1::bytea[], $2::bigint[]) WITH ORDINALITY AS l (queue, priority, place) ORDER BY l.place`,
        [...laneColumns(lanes), most],
      );
      return rows.map(([depth]) => Number(depth));
    },

    // Every take walks over the dead rows at the front of its queue, and autovacuum comes only once a minute.
    sweep: session.cockroach ? undefined : () => session.script(`VACUUM (SKIP_LOCKED) ${messages}, ${schema}.counts`),
  };
}

async function take(session: Session, { queues, max }: ReceiveRequest): Promise<Taken[]> {
  const messages = `${session.schema}.messages`;
  const address = session.cockroach ? "id" : "ctid";
  const names = queues.map(({ name }) => name);
  // ARRAY runs its query once. As a subquery of IN it could be run again, and take more than the limit.
  const rows = await session.rows(
    "take",
    `DELETE FROM ${messages} WHERE ${session.unsynced} AND ${address} = ANY (ARRAY(
       SELECT m.address FROM unnest($1::bytea[], $2::bigint[]) WITH ORDINALITY AS q (name, most, place),
         LATERAL (
           SELECT ${address} AS address FROM ${messages} WHERE queue = q.name
           ORDER BY priority, id LIMIT q.most FOR UPDATE SKIP LOCKED
         ) AS m
       ORDER BY q.place LIMIT $3
     )) RETURNING array_position($1::bytea[], queue) - 1, priority, id, encode(body, 'hex')`,
    [byteaArray(names), bigintArray(queues.map((queue) => Math.min(queue.max, max))), max],
  );
  return rows
    .map(([place, priority, id, body]) => ({ place: Number(place), priority: Number(priority), id: Number(id), body }))
    .sort((a, b) => a.place - b.place || a.priority - b.priority || a.id - b.id)
    .map(({ place, priority, id, body }) => ({ queue: names[place] ?? "", priority, id, body: textOf(body) }));
}
