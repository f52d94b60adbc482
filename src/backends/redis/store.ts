import type { Broker } from "../../ports/broker.js";
import { SLOTS } from "../../ports/store.js";
import type { Entry, ListQuery, Read, Slot, Store, StoredRecord } from "../../ports/store.js";
import { compareEntries } from "../order.js";
import type { Share } from "../shared-connection.js";
import { commit, STAMP_END } from "./commit.js";
import type { RedisConnection } from "./connection.js";
import { itemsOf, SCRIPTS } from "./scripts.js";

export function redisStore(share: Share<RedisConnection>, broker: Broker | undefined): Store {
  const connection = share.use();
  const { layout } = connection;
  return {
    broker,
    commitSize: 50,
    async get(reads) {
      const redis = share.use();
      return layout.scatter(
        reads,
        ({ key }) => key,
        (partition, group) => get(redis, partition, group),
      );
    },
    commit: async (writes) => commit(share.use(), writes),
    due: async (query) => (await readPages(share.use(), [{ ...query, set: "due" }])).flat(),
    list: async (queries) =>
      readPages(
        share.use(),
        queries.map((query) => ({ ...query, set: `list:${query.list}` })),
      ),
    count: async (prefix) => count(share.use(), prefix),
    async hint(hints) {
      if (hints.length === 0) return;
      await share.use().commands.call((client) => client.publish(layout.hintChannel, hints.join("\n")));
    },
    listen(listener) {
      share.use().subscribe(layout.hintChannel, {
        hear(message) {
          for (const hint of message.split("\n")) listener(hint);
        },
      });
    },
    ping: async () => share.use().ping(),
    close() {
      connection.mute(layout.hintChannel);
      return share.close();
    },
  };
}

async function get(
  redis: RedisConnection,
  partition: string,
  reads: readonly Read[],
): Promise<(StoredRecord | undefined)[]> {
  const keys = reads.map(({ key }) => key);
  if (!reads.some(({ slots }) => slots?.length)) {
    const values = await redis.commands.call((client) => client.hmgetBuffer(`${partition}records`, ...keys));
    return values.map((value) => recordOf(value, undefined));
  }
  const wanted = SLOTS.map((slot) => reads.filter(({ slots }) => slots?.includes(slot)).map(({ key }) => key));
  const reply = await redis.run({ script: SCRIPTS.get, partition, input: [keys, ...wanted] });
  const [values = [], ...columns] = itemsOf(reply).map(itemsOf);
  const cursors = columns.map((column) => column.values());
  return reads.map(({ slots }, index) => {
    const attachments: Partial<Record<Slot, Uint8Array>> = {};
    SLOTS.forEach((slot, column) => {
      const bytes = slots?.includes(slot) && cursors[column]?.next().value;
      if (Buffer.isBuffer(bytes)) attachments[slot] = bytes;
    });
    return recordOf(values[index], attachments);
  });
}

function recordOf(value: unknown, attachments: StoredRecord["attachments"]): StoredRecord | undefined {
  if (!Buffer.isBuffer(value)) return undefined;
  const end = value.indexOf(STAMP_END.charCodeAt(0));
  return { version: value.toString("latin1", 0, end), header: value.subarray(end + 1), attachments };
}

interface PageQuery extends Omit<ListQuery, "list"> {
  readonly set: string;
  readonly until?: number;
}

/** Reads each page from every partition, and merges them. */
async function readPages(redis: RedisConnection, queries: readonly PageQuery[]): Promise<Entry[][]> {
  const input = queries.map(({ set, limit, descending = false, after, until }) => [
    ...[set, limit, descending],
    ...(after ? [String(after.rank), after.key] : [false, false]),
    until !== undefined && String(until),
  ]);
  const replies = await Promise.all(
    redis.layout.partitions.map((partition) => redis.run({ script: SCRIPTS.page, partition, input })),
  );
  return queries.map(({ limit, descending }, index) =>
    replies
      .flatMap((reply) => entriesOf(itemsOf(itemsOf(reply)[index])))
      .sort(descending ? (a, b) => compareEntries(b, a) : compareEntries)
      .slice(0, limit),
  );
}

function entriesOf(page: readonly unknown[]): Entry[] {
  return Array.from({ length: page.length / 2 }, (_, index) => ({
    rank: Number(String(page[index * 2 + 1])),
    key: String(page[index * 2]),
  }));
}

async function count(redis: RedisConnection, prefix: string): Promise<Map<string, number>> {
  const replies = await Promise.all(
    redis.layout.partitions.map((partition) => redis.run({ script: SCRIPTS.count, partition, input: [prefix] })),
  );
  const counts = new Map<string, number>();
  for (const [list, size] of replies.flatMap(itemsOf).map(itemsOf)) {
    counts.set(String(list), (counts.get(String(list)) ?? 0) + Number(size));
  }
  return counts;
}
