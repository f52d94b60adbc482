import { describe } from "vitest";
import { scenario } from "../rig/deployment.js";
import { delayed, duration, failingOnce, range, task } from "../rig/messages.js";

const CAP = 5;
const RATE = { count: 4, period: 500 };
const QUEUES = ["capped", "metered", "paused", "keyed"];

// Two workers cannot fill the cap by themselves, so whichever is killed holds a part of it.
const args = ["--queues", QUEUES.join(), "--queue-concurrency", "capped=2"];

/** Those in the middle wait at the gate, which opens after the kill. */
const workload = (length, fields) =>
  range(length).map((n) => {
    const inTheMiddle = n >= length / 2 && n < length / 2 + CAP;
    return inTheMiddle ? task("hold", "gate", fields(n)) : task("nap", 10, fields(n));
  });

describe.concurrent("a cap, a rate, a pause and concurrency keys", () => {
  for (const on of ["sqlite", "redis", "nats", "postgres", "mysql"]) {
    scenario("hold across three workers, one of them killed midway", { on, lease: 3000 }, async (deployment) => {
      const { serve, work, ledger, expect } = deployment;
      const server = await serve();
      const { client } = server;
      const workers = await Promise.all([work({ args }), work({ args }), work({ args, through: server })]);
      await client.limit("capped", { maxRunning: CAP });
      await client.limit("metered", { rateLimit: { count: RATE.count, period: duration(RATE.period) } });
      await client.limit("paused", { paused: true });

      // A change may take a second to reach the workers that are running.
      const soon = delayed(1000);
      const opensAt = Date.now() + 1000;
      const keyed = (key, limit) => (n) => ({
        queue: "keyed",
        concurrency: { key, limit },
        ...(n === 3 && failingOnce(100)),
      });
      const [capped, metered, paused, single, double] = await Promise.all(
        [
          workload(40, () => ({ queue: "capped", ...soon })),
          range(40).map(() => task("nap", 100, { queue: "metered", ...soon })),
          range(10).map(() => task("quick", 0, { queue: "paused", ...soon })),
          workload(20, keyed("single", 1)),
          workload(20, keyed("double", 2)),
        ].map(client.addAll),
      );
      const runsOf = (ids) => ledger.runs().filter(({ id }) => ids.includes(id));

      await ledger.until(CAP, { queue: "capped", name: "hold" });
      await ledger.until(3, { queue: "keyed", name: "hold" });
      const holder = runsOf(single).at(-1);
      await workers.find(({ pid }) => pid === holder.pid).stop("SIGKILL");
      // The gate stays shut until the cap is full again, which it would never be if the dead worker's share had leaked.
      await work({ args });
      const holding = () =>
        ledger.runs({ queue: "capped", name: "hold" }).filter(({ pid, ended }) => pid !== holder.pid && !ended);
      await expect.poll(holding).toHaveLength(CAP);
      ledger.open();

      const succeeded = (ids) => ids.map(() => ({ state: "SUCCEEDED" }));
      for (const ids of [capped, metered, single, double])
        expect(await client.allFinished(ids)).toMatchObject(succeeded(ids));
      expect([capped, single, double].map((ids) => ledger.peak(runsOf(ids)))).toEqual([CAP, 1, 2]);
      const order = runsOf(single).map(({ id }) => single.indexOf(id));
      expect(order).toEqual([...range(20), 3, 10].toSorted((a, b) => a - b));
      const earliest = (n) => opensAt + Math.floor(n / RATE.count) * RATE.period;
      expect(runsOf(metered).filter(({ at }, n) => at < earliest(n))).toEqual([]);

      expect(runsOf(paused)).toEqual([]);
      await client.limit("paused", { paused: false });
      expect(await client.allFinished(paused)).toMatchObject(succeeded(paused));
    });
  }
});
