// One command a line.
import { Redis } from "ioredis";
import { decodeBytes, type Dumper, encodeBytes, fromLines, toLines } from "./dump.js";

async function using<T>(url: string, work: (redis: Redis) => Promise<T>): Promise<T> {
  const redis = new Redis(url);
  try {
    return await work(redis);
  } finally {
    redis.disconnect();
  }
}

const pairs = (items: Buffer[]) => items.flatMap((item, index) => (index % 2 ? [] : [[item, items[index + 1]]]));

const READERS = {
  string: ["SET", async (redis, key) => [[await redis.getBuffer(key)]]],
  list: ["RPUSH", async (redis, key) => (await redis.lrangeBuffer(key, 0, -1)).map((item) => [item])],
  hash: ["HSET", async (redis, key) => Object.entries(await redis.hgetallBuffer(key)).sort()],
  zset: [
    "ZADD",
    async (redis, key) => pairs(await redis.zrangeBuffer(key, 0, -1, "WITHSCORES")).map((pair) => pair.reverse()),
  ],
};

/** A command for each member of each key. */
function commandsIn(url: string) {
  return using(url, async (redis) => {
    const commands = [];
    for (const key of (await redis.keys("*")).sort()) {
      const type = await redis.type(key);
      if (type === "none") continue;
      const [command, read] = READERS[type];
      for (const member of await read(redis, key)) commands.push([command, key, ...member.map(encodeBytes)]);
    }
    return commands;
  });
}

export const redis: Dumper = {
  extension: "jsonl",
  dump: async (url) => toLines(await commandsIn(url)),
  restore: (url, text) =>
    using(url, async (client) => {
      await Promise.all(fromLines(text).map(([command, ...args]) => client.call(command, args.map(decodeBytes))));
    }),
  async count(url) {
    const counts = {};
    for (const [, key] of await commandsIn(url)) counts[key] = (counts[key] ?? 0) + 1;
    return counts;
  },
};
