import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { redisCommand, startRedisSentinel } from "../../support/redis-topologies.js";
import { startIdleWorker } from "../rig/idle.js";
import { report } from "../rig/report.js";
import { type Nemesis, runTrial } from "../rig/trial.js";
import { asPairing, besidesUndoneOutcomes, killLeaders, TASKS, until } from "./leaders.js";

vi.setConfig({ testTimeout: 600_000 });

async function startTopology() {
  const topology = await startRedisSentinel();
  onTestFinished(topology.stop);
  const { sentinel, nodes } = topology;
  await redisCommand(sentinel, "SENTINEL", "SET", "main", "failover-timeout", 5000);
  const master = async () => {
    const [, port] = await redisCommand(sentinel, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main");
    return nodes.find((node) => node.port === Number(port));
  };
  const leader = async () => {
    expect((await redisCommand(sentinel, "SENTINEL", "REPLICAS", "main")).join()).toMatch(/master-link-status,ok/);
    expect(await redisCommand(await master(), "INFO", "replication")).toMatch(/state=online/);
    return master();
  };
  const replaced = async (old) => expect((await master()).port).not.toBe(old.port);
  return { ...topology, leader, replaced };
}

/** The worst case: the replica has heard nothing for a second when its master dies. */
function killAheadOfReplica({ leader, replaced }): Nemesis {
  return async ({ progress, inflict }) => {
    const master = await until(leader);
    await progress(0.3);
    await redisCommand(master, "ACL", "SETUSER", "default", "-psync", "-sync");
    await redisCommand(master, "CLIENT", "KILL", "TYPE", "replica");
    const failOver = async () => {
      await inflict("SIGKILL master ahead of its replica", () => setTimeout(1000).then(master.kill));
      await until(() => replaced(master));
      await master.restart();
    };
    await Promise.all([progress(0.5), failOver()]);
  };
}

test("with replicas=1, no accepted task is lost when the master is killed", async () => {
  const topology = await startTopology();
  const trial = await runTrial(asPairing(topology, "?replicas=1"), { tasks: TASKS, nemesis: killLeaders(topology) });
  report("Sentinel, replicas=1", trial);
  expect(besidesUndoneOutcomes(trial).slice(0, 20)).toEqual([]);
});

test("with replicas=1, no accepted task is lost even if the replica was cut off first", async () => {
  const topology = await startTopology();
  const nemesis = killAheadOfReplica(topology);
  const trial = await runTrial(asPairing(topology, "?replicas=1"), { tasks: TASKS, nemesis });
  report("Sentinel, replicas=1, replica cut off", trial);
  expect(besidesUndoneOutcomes(trial).slice(0, 20)).toEqual([]);
});

test("without waiting for replicas, what the replica missed is lost, and nothing is left stuck", async () => {
  const topology = await startTopology();
  const nemesis = killAheadOfReplica(topology);
  const trial = await runTrial(asPairing(topology), { tasks: TASKS, nemesis, awaitOrphans: true });
  report("Sentinel, replicas=0, replica cut off", trial);
  const lost = trial.violations.filter(({ rule }) => rule === "no task is lost");
  expect(lost.length).toBeGreaterThan(0);
  expect(lost.filter(({ detail }) => !detail.endsWith(" is gone")).slice(0, 20)).toEqual([]);
});

test("an idle worker resumes after master and replica swap places", async () => {
  const { url, sentinel, leader, replaced } = await startTopology();
  const worker = await startIdleWorker(url);
  onTestFinished(worker.stop);
  await worker.worksAfter("starting");
  const master = await until(leader);
  await until(() => redisCommand(sentinel, "SENTINEL", "FAILOVER", "main"));
  await until(() => replaced(master));
  await worker.worksAfter("the swap");
  await until(leader);
  await worker.worksAfter("the old master's demotion");
});
