// How much a backend holds, by the backend's own account.
import Database from "better-sqlite3";
import { connect } from "nats";
import { redisCommand } from "../../support/redis-topologies.js";

const SUM_OF_KEYS = `
  local bytes = 0
  for _, key in ipairs(redis.call("KEYS", "*")) do bytes = bytes + redis.call("MEMORY", "USAGE", key, "SAMPLES", 0) end
  return bytes`;

function inSqlite(path) {
  const db = new Database(path, { readonly: true });
  try {
    const used = "(page_count - freelist_count) * page_size";
    return db.prepare(`SELECT ${used} FROM pragma_page_count, pragma_freelist_count, pragma_page_size`).pluck().get();
  } finally {
    db.close();
  }
}

async function inNats(url) {
  const connection = await connect({ servers: url });
  try {
    const streams = await (await connection.jetstreamManager()).streams.list().next();
    return streams.reduce((bytes, { state }) => bytes + state.bytes, 0);
  } finally {
    await connection.close();
  }
}

export async function bytesStored(url: string): Promise<number> {
  if (url.startsWith("sqlite:")) return inSqlite(url.slice("sqlite:".length));
  return url.startsWith("nats:") ? inNats(url) : Number(await redisCommand({ url }, "EVAL", SUM_OF_KEYS, 0));
}

/** All that has gone to and from a Redis: a measure of work that does not depend on how busy the machine is. */
export async function bytesMoved(url: string): Promise<number> {
  const stats = String(await redisCommand({ url }, "INFO", "stats"));
  return [...stats.matchAll(/^total_net_(?:in|out)put_bytes:(\d+)/gm)].reduce((sum, [, n]) => sum + Number(n), 0);
}
