import { describe } from "vitest";
import { scenario } from "../rig/deployment.js";
import { delayed, duration, failingOnce, millis, range, task } from "../rig/messages.js";

const CAP = 5;
const RATE = { count: 4, period: 500 };
const QUEUES = ["capped", "metered", "paused", "keyed", "fragile"];
const REST = { failures: 3, rest: duration(2000) };

// A change may take a second to reach the workers that are running.
const soon = delayed(1000);

// Two workers cannot fill the cap by themselves, so whichever is killed holds a part of it.
const args = ["--queues", QUEUES.join(), "--queue-concurrency", "capped=2"];

/** Those in the middle wait at the gate, which opens after the kill. */
const workload = (length, fields) =>
  range(length).map((n) => {
    const inTheMiddle = n >= length / 2 && n < length / 2 + CAP;
    return inTheMiddle ? task("hold", "gate", fields(n)) : task("nap", 10, fields(n));
  });

const succeeded = (ids) => ids.map(() => ({ state: "SUCCEEDED" }));

/** A run of failures, a probe that fails, a probe whose worker is killed, and a probe that succeeds. */
async function restAndProbe({ client, workers, ledger, expect }) {
  const add = (name, payloads) =>
    client.addAll(payloads.map((payload) => task(name, payload, { queue: "fragile", ...soon })));
  const restEnd = async () => {
    const { restingUntil } = (await client.call("listQueues", {})).queues.find(({ name }) => name === "fragile");
    return restingUntil ? millis(restingUntil) : 0;
  };
  const holds = { queue: "fragile", name: "hold" };

  await client.allFinished(await add("fail", Array(REST.failures).fill("down")));
  await expect.poll(restEnd).toBeGreaterThan(0);
  const firstRest = await restEnd();

  const [id] = await add("fail", ["still down"]);
  const [failed] = await ledger.until(1, { id });
  expect(failed.at).toBeGreaterThanOrEqual(firstRest);
  await expect.poll(restEnd).toBeGreaterThan(firstRest);
  const secondRest = await restEnd();

  const gates = range(6).map((n) => `probe-${n}`);
  const ids = await add("hold", gates);
  const [lost] = await ledger.until(1, holds);
  expect(lost.at).toBeGreaterThanOrEqual(secondRest);
  const killedAt = Date.now();
  await workers.find(({ pid }) => pid === lost.pid).stop("SIGKILL");
  // The dead worker's place comes free, and its loss is not a failure that starts another rest.
  const [, probe] = await ledger.until(2, holds);
  expect(probe.at).toBeGreaterThanOrEqual(killedAt);
  expect(await restEnd()).toBe(secondRest);

  // The other gates stay shut, so these can all start only if the queue has resumed.
  ledger.open(probe.payload);
  const resumed = (await ledger.until(gates.length + 1, holds)).slice(2);
  expect(Math.min(...resumed.map(({ started }) => started))).toBeGreaterThan(probe.ended);
  expect(await restEnd()).toBe(0);
  for (const gate of gates) ledger.open(gate);
  expect(await client.allFinished(ids)).toMatchObject(succeeded(ids));
}

describe.concurrent("a cap, a rate, a pause, concurrency keys and a rest", () => {
  for (const on of ["sqlite", "redis", "nats", "postgres", "mysql"]) {
    scenario("hold across three workers, one of them killed midway", { on, lease: 3000 }, async (deployment) => {
      const { serve, work, ledger, expect } = deployment;
      const server = await serve();
      const { client } = server;
      const workers = await Promise.all([work({ args }), work({ args }), work({ args, through: server })]);
      await client.limit("capped", { maxRunning: CAP });
      await client.limit("metered", { rateLimit: { count: RATE.count, period: duration(RATE.period) } });
      await client.limit("paused", { paused: true });
      await client.limit("fragile", { autoPause: REST });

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
      workers.push(await work({ args }));
      const holding = () =>
        ledger.runs({ queue: "capped", name: "hold" }).filter(({ pid, ended }) => pid !== holder.pid && !ended);
      await expect.poll(holding).toHaveLength(CAP);
      ledger.open();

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

      await restAndProbe({ client, workers, ledger, expect });
    });
  }
});
