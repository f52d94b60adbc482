import { expect, onTestFinished, test } from "vitest";
import { openApi } from "../../../src/client/open.js";
import { redisCommand, startRedisCluster } from "../../support/redis-topologies.js";
import { startRedis } from "../../support/servers.js";
import { report } from "../rig/report.js";
import { runTrial } from "../rig/trial.js";
import { asPairing, besidesUndoneOutcomes, killLeaders, TASKS, until } from "./leaders.js";

const ARGS = ["--cluster-node-timeout", "3000", "--repl-diskless-sync-delay", "0"];

async function addReplica(master) {
  const replica = await startRedis({ args: ["--cluster-enabled", "yes", ...ARGS] });
  onTestFinished(replica.stop);
  await redisCommand(replica, "CLUSTER", "MEET", "127.0.0.1", master.port);
  const id = String(await redisCommand(master, "CLUSTER", "MYID"));
  await until(() => redisCommand(replica, "CLUSTER", "REPLICATE", id));
  return replica;
}

const replication = async (node) => String(await redisCommand(node, "INFO", "replication"));

test("with replicas=1, no accepted task is lost when a shard's master is killed", { timeout: 600_000 }, async () => {
  const cluster = await startRedisCluster(ARGS);
  onTestFinished(cluster.stop);
  const shards = await Promise.all(cluster.nodes.map(async (master) => [master, await addReplica(master)]));
  const victims = [...cluster.nodes];
  const nemesis = killLeaders({
    async leader() {
      for (const node of shards.flat()) {
        expect(await replication(node)).toMatch(/state=online|master_link_status:up/);
        expect(String(await redisCommand(node, "CLUSTER", "NODES")).match(/ slave |,slave /g)).toHaveLength(3);
      }
      return victims.shift();
    },
    replaced: async (old) => expect(await replication(shards.find(([node]) => node === old)[1])).toMatch(/role:master/),
  });
  const trial = await runTrial(asPairing(cluster, "?replicas=1"), { tasks: TASKS, nemesis });
  report("Redis Cluster, replicas=1", trial);
  expect(besidesUndoneOutcomes(trial).slice(0, 20)).toEqual([]);
});

test("records and queues spread over every shard, and no slot is hot", async () => {
  const cluster = await startRedisCluster();
  onTestFinished(cluster.stop);
  const api = await openApi({ backend: cluster.url });
  onTestFinished(() => api.close());
  await api.addTasks(Array.from({ length: 6000 }, (_, index) => ({ name: "work", queue: `queue-${index % 60}` })));

  const sizes = (pattern, command) =>
    Promise.all(
      cluster.nodes.map(async (node) => {
        const keys = await redisCommand(node, "KEYS", pattern);
        return Promise.all(keys.map((key) => redisCommand(node, command, key)));
      }),
    );
  const sum = (counts) => counts.reduce((total, count) => total + count, 0);
  const [records, messages] = [await sizes("baton:*:records", "HLEN"), await sizes("baton:*:lane:*", "LLEN")];
  console.log(`By shard, records: ${records.map(sum).join(", ")}; messages: ${messages.map(sum).join(", ")}`);
  expect(sum(messages.flat())).toBe(6000);
  expect(Math.min(...records.map(sum), ...messages.map(sum))).toBeGreaterThan(6000 / 6);
  expect(Math.max(...records.flat())).toBeLessThan(6000 / 10);
});
