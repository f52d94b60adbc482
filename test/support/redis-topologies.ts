import { Redis } from "ioredis";
import { vi } from "vitest";
import { startRedis, type TestServer } from "./servers.js";

export interface RedisTopology {
  readonly url: string;
  /** The servers that hold data. Under Sentinel the first starts as the master. */
  readonly nodes: readonly [TestServer, TestServer, ...TestServer[]];
  stop(): Promise<void>;
}

/** Runs one command on a server of the test's. */
export async function redisCommand(server: { url: string }, name: string, ...args: (string | number)[]) {
  const client = new Redis(server.url, { retryStrategy: null });
  client.on("error", () => undefined);
  try {
    return await client.call(name, ...args);
  } finally {
    client.disconnect();
  }
}

function untilReports(server: TestServer, command: [string, string], pattern: RegExp): Promise<void> {
  const check = async () => {
    const report = String(await redisCommand(server, ...command));
    if (!pattern.test(report)) throw new Error(`${server.url} does not report ${String(pattern)}:\n${report}`);
  };
  return vi.waitFor(check, { timeout: 45_000, interval: 50 });
}

const hostsOf = (servers: readonly TestServer[]) => servers.map(({ port }) => `127.0.0.1:${String(port)}`).join(",");
const stopAll = async (servers: readonly TestServer[]) => void (await Promise.all(servers.map((each) => each.stop())));

/** Resolves once the replica is in step. */
export async function startRedisReplica(master: TestServer): Promise<TestServer> {
  await redisCommand(master, "CONFIG", "SET", "repl-diskless-sync", "no");
  const replica = await startRedis({ args: ["--replicaof", "127.0.0.1", String(master.port)] });
  await untilReports(replica, ["INFO", "replication"], /master_link_status:up/);
  return replica;
}

/** A master called "main", its replica, and one sentinel. */
export async function startRedisSentinel(): Promise<RedisTopology & { readonly sentinel: TestServer }> {
  const master = await startRedis();
  const replica = await startRedisReplica(master);
  const config = `sentinel monitor main 127.0.0.1 ${String(master.port)} 1\nsentinel down-after-milliseconds main 2000\n`;
  const sentinel = await startRedis({ config, args: ["--sentinel"] });
  return {
    url: `redis+sentinel://${hostsOf([sentinel])}/main`,
    nodes: [master, replica],
    sentinel,
    stop: () => stopAll([sentinel, master, replica]),
  };
}

/** Three masters, each with a third of the slots. */
export async function startRedisCluster(args: readonly string[] = []): Promise<RedisTopology> {
  const start = () => startRedis({ args: ["--cluster-enabled", "yes", ...args] });
  const nodes = await Promise.all([start(), start(), start()]);
  for (const [index, node] of nodes.entries()) {
    const slots = Array.from({ length: 16_384 }, (_, slot) => slot);
    await redisCommand(node, "CLUSTER", "ADDSLOTS", ...slots.filter((slot) => Math.floor(slot / 5462) === index));
    await redisCommand(node, "CLUSTER", "SET-CONFIG-EPOCH", index + 1);
    for (const other of nodes.slice(0, index)) await redisCommand(node, "CLUSTER", "MEET", "127.0.0.1", other.port);
  }
  await Promise.all(nodes.map((node) => untilReports(node, ["CLUSTER", "INFO"], /cluster_state:ok/)));
  return { url: `redis+cluster://${hostsOf(nodes)}`, nodes, stop: () => stopAll(nodes) };
}
