import { setTimeout as sleep } from "node:timers/promises";
import { describe } from "vitest";
import { complaints, scenario } from "../rig/deployment.js";
import { duration, range, retriedAfter, task } from "../rig/messages.js";

describe.concurrent("a stalled worker", () => {
  scenario(
    "never changes an outcome, whenever around its lease's end it resumes",
    { on: "redis", lease: 1000 },
    async ({ serve, work, ledger, expect }) => {
      const args = ["--concurrency", "15"];
      const server = await serve();
      const { client } = server;
      const workers = await Promise.all([work({ args }), work({ through: server, args })]);
      const firstSeen = [];
      for (const round of range(14)) {
        const frozen = workers[round % 2];
        const before = ledger.runs({ pid: frozen.pid }).length;
        const gate = `round ${round}`;
        const ids = await client.addAll(range(30).map(() => task("stubborn", gate)));
        await ledger.until(before + 1, { pid: frozen.pid });
        frozen.child.kill("SIGSTOP");
        ledger.open(gate);
        const ending = client.allFinished(ids);
        // In the last two rounds each worker is sure to be overtaken.
        await (round < 12 ? sleep(600 + round * 50) : ending);
        frozen.child.kill("SIGCONT");
        firstSeen.push(...(await ending));
      }
      await Promise.all(workers.map((worker) => worker.stop()));

      const tasks = await client.allFinished(firstSeen.map(({ id }) => id));
      expect(tasks).toEqual(firstSeen);
      const pidOf = (workerId) => workers.find(({ id }) => id === workerId).pid;
      for (const { state, value, workerId } of tasks) {
        expect({ state, value }).toEqual({ state: "SUCCEEDED", value: pidOf(workerId) });
      }
      expect(tasks.filter(({ id }) => ledger.runs({ id }).length > 1)).not.toEqual([]);
    },
  );

  scenario(
    "whose thread one handler blocks hands all its tasks to an idle one, unspent",
    { on: "sqlite", lease: 2000 },
    async ({ serve, work, ledger, expect }) => {
      const [{ client }, blocked] = await Promise.all([serve(), work({ args: ["--concurrency", "5"] })]);
      const once = { maxRetries: 0 };
      const [blocker, ...neighbours] = await client.addAll([
        task("block", undefined, once),
        ...range(4).map(() => task("hold", "neighbours", once)),
      ]);
      await ledger.until(5);
      // At once, for a lease that is lost while the next worker starts would make suspects of the tasks.
      ledger.open("block");
      const idle = await work();
      await ledger.until(5, { pid: idle.pid });
      ledger.open("neighbours");
      ledger.open();

      const tasks = await client.allFinished([blocker, ...neighbours]);
      expect(tasks).toMatchObject(Array(5).fill({ state: "SUCCEEDED", attempts: 1 }));
      expect(await blocked.stop()).toMatchObject({ code: 0 });
      expect(await client.allFinished([blocker, ...neighbours])).toEqual(tasks);
    },
  );
});

describe.concurrent("a handler", () => {
  scenario("that is timed out or cancelled is told why, and has no say", { on: "nats" }, async (deployment) => {
    const { serve, work, ledger, expect } = deployment;
    const server = await serve();
    const { client } = server;
    const worker = await work({ through: server, args: ["--concurrency", "2"] });
    const brief = { timeout: duration(1000), maxRetries: 0 };

    const hung = await client.addAll([task("hang", undefined, brief), task("hang", undefined, brief)]);
    await ledger.until(2);
    const quick = await client.addAll(range(10).map((n) => task("quick", n)));
    expect(await client.allFinished(quick)).toMatchObject(range(10).map((value) => ({ value })));
    expect(await client.allFinished(hung)).toMatchObject(Array(2).fill({ errors: [{ kind: "TIMEOUT" }] }));
    for (const id of hung)
      await expect
        .poll(() => complaints(worker).find((line) => line.includes(id) && /abandoned/.test(line)))
        .toBeDefined();

    const slow = await client.add(task("overtaken", undefined, { ...brief, maxRetries: 1, ...retriedAfter(0) }));
    await client.finished(slow);
    ledger.open();
    const [old, fresh] = ledger.runs({ id: slow });
    expect([old.reason, old.aborted < fresh.started]).toEqual(["timeout", true]);

    const eager = { maxRetries: 5, ...retriedAfter(0) };
    const [running, waiting] = await client.addAll([
      task("hold", "never", eager),
      task("quick", 1, { ...eager, queue: "unserved" }),
    ]);
    await ledger.until(1, { id: running });
    for (const id of [running, waiting, quick[0]]) await client.call("cancelTask", { id });
    await ledger.until(1, { id: running, reason: "cancelled" });
    await expect.poll(() => ledger.runs({ id: slow })[0].ended).toBeDefined();
    await worker.stop();

    expect(await client.allFinished([slow, running, waiting, quick[0]])).toMatchObject([
      { state: "SUCCEEDED", value: "new" },
      { state: "CANCELLED" },
      { state: "CANCELLED" },
      { state: "SUCCEEDED", value: 0 },
    ]);
    expect(ledger.runs({ id: running })).toHaveLength(1);
  });
});
