import { connect } from "nats";
import { expect, onTestFinished, test } from "vitest";
import { startNatsCluster } from "../../support/nats-cluster.js";
import { report } from "../rig/report.js";
import { runTrial } from "../rig/trial.js";
import { asPairing, killLeaders, TASKS } from "./leaders.js";

test("every guarantee holds when the leader of the records is killed", { timeout: 600_000 }, async () => {
  const cluster = await startNatsCluster();
  onTestFinished(cluster.stop);
  const connection = await connect({ servers: cluster.nodes.map(({ url }) => url), maxReconnectAttempts: -1 });
  onTestFinished(() => connection.close());
  const group = async () => {
    const manager = await connection.jetstreamManager({ checkAPI: false, timeout: 1000 });
    const { leader, replicas } = (await manager.streams.info("KV_baton_baton")).cluster;
    return { leader: cluster.nodes[Number(/^n(\d)$/.exec(leader)[1])], replicas };
  };
  const nemesis = killLeaders({
    async leader() {
      const { leader, replicas } = await group();
      expect(replicas).toMatchObject([{ current: true }, { current: true }]);
      return leader;
    },
    replaced: async (old) => expect((await group()).leader.port).not.toBe(old.port),
  });
  const trial = await runTrial(asPairing(cluster), { tasks: TASKS, nemesis });
  report("JetStream, replicas=3", trial);
  expect(trial.violations.slice(0, 20)).toEqual([]);
});
