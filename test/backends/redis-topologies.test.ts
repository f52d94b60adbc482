import { Cluster } from "ioredis";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { apply, attachmentsOf, create, update, versionsOf } from "../../src/testing/conformance/writes.js";
import { freshNamespace, hasBackend } from "../support/backends.js";
import { redisCommand, startRedisCluster, startRedisReplica, startRedisSentinel } from "../support/redis-topologies.js";
import type { RedisTopology } from "../support/redis-topologies.js";
import { startRedis, type TestServer } from "../support/servers.js";
import { failure, forThisTest, open, untilBack } from "./opening.js";

describe.runIf(hasBackend("redis"))("Redis with replicas", () => {
  test("a sentinel URL finds the master", async () => {
    const { url, nodes } = await forThisTest(startRedisSentinel());
    await apply((await open(`${url}/1?replicas=1`)).store, create("a"));
    expect(await redisCommand({ url: `${nodes[1].url}/1` }, "HKEYS", "baton:{0}:records")).toEqual(["a"]);
    await expect((await open(nodes[1].url)).store.ping()).rejects.toMatchObject(failure("unavailable", /replica/));
    await expect((await open(`${url}-typo`)).store.ping()).rejects.toMatchObject(failure("unavailable", /sentinel/));
  });

  test("a write that misses its replica is unknown, and cannot be read back until the replica has it", async () => {
    const master = await forThisTest(startRedis());
    const replica = await forThisTest(startRedisReplica(master));
    const { store } = await open(`${master.url}?replicas=1&timeout=2000`);
    await untilBack(store);
    await replica.kill();
    expect(await store.commit([create("a", { version: "v" })])).toEqual(["unknown"]);
    await expect(versionsOf(store, "a")).rejects.toMatchObject(failure("unavailable", /has 0 replicas/));
    await replica.restart();
    await untilBack(store);
    expect(await redisCommand(replica, "HKEYS", "baton:{0}:records")).toEqual(["a"]);
    expect(await versionsOf(store, "a")).toEqual(["v"]);
  });
});

describe.runIf(hasBackend("redis"))("Redis Cluster", () => {
  let cluster: RedisTopology;
  beforeAll(async () => void (cluster = await startRedisCluster()));
  afterAll(() => cluster.stop());

  test("the user's cluster client spreads records over every shard", async () => {
    const namespace = freshNamespace();
    const client = new Cluster([{ host: "127.0.0.1", port: cluster.nodes[0].port }], { lazyConnect: true });
    const { store } = await open(client, { namespace });
    await apply(store, ...Array.from({ length: 900 }, (_, index) => create(`t:${index}`)));
    for (const node of cluster.nodes) {
      const hashes = (await redisCommand(node, "KEYS", `${namespace}:*:records`)) as string[];
      const sizes = await Promise.all(hashes.map((hash) => redisCommand(node, "HLEN", hash)));
      expect((sizes as number[]).reduce((sum, size) => sum + size, 0)).toBeGreaterThan(200);
    }
  });

  test("a plain URL to one of its nodes says which URL to use", async () => {
    const { store } = await open(cluster.nodes[0].url);
    await expect(store.ping()).rejects.toMatchObject(failure("failed_precondition", /redis\+cluster:/));
  });

  test("a partition whose slot is half moved refuses calls, and is whole afterwards", async () => {
    const { store } = await open(`${cluster.url}?partitions=1`);
    const first = create("a", { list: "l", attachments: { payload: Buffer.from("p") } });
    await apply(store, first);
    const [to, , from] = cluster.nodes as [TestServer, TestServer, TestServer];
    const slot = Number(await redisCommand(from, "CLUSTER", "KEYSLOT", "{0}"));
    const [fromId, toId] = [await redisCommand(from, "CLUSTER", "MYID"), await redisCommand(to, "CLUSTER", "MYID")];
    const move = (keys: string[]) =>
      redisCommand(from, "MIGRATE", "127.0.0.1", to.port, "", 0, 30_000, "KEYS", ...keys);
    await redisCommand(to, "CLUSTER", "SETSLOT", slot, "IMPORTING", String(fromId));
    await redisCommand(from, "CLUSTER", "SETSLOT", slot, "MIGRATING", String(toId));
    await move(["baton:{0}:records"]);

    const second = update(first, { list: "m" });
    await expect(store.commit([second])).rejects.toMatchObject({ code: "unavailable" });
    await expect(attachmentsOf(store, "a")).rejects.toMatchObject({ code: "unavailable" });

    await move((await redisCommand(from, "CLUSTER", "GETKEYSINSLOT", slot, 1000)) as string[]);
    for (const node of cluster.nodes) await redisCommand(node, "CLUSTER", "SETSLOT", slot, "NODE", String(toId));
    await untilBack(store);
    await apply(store, second);
    expect(await attachmentsOf(store, "a")).toEqual({ payload: "p" });
    expect(await store.count("")).toEqual(new Map([["m", 1]]));
  });
});
