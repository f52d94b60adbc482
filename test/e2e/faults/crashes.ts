import { describe } from "vitest";
import { scenario } from "../rig/deployment.js";
import { duration, range, task } from "../rig/messages.js";

const HOUR = 3_600_000;

describe.concurrent("a killed worker", () => {
  scenario(
    "loses a six-hour task within the default lease",
    { on: "sqlite" },
    async ({ serve, work, ledger, expect }) => {
      const [{ client }, victim] = await Promise.all([serve(), work()]);
      const id = await client.add(task("hold", "gate", { timeout: duration(6 * HOUR) }));
      await ledger.until(1);
      await victim.stop("SIGKILL");
      ledger.open();
      const successor = await work();
      // The client waits for a minute, and no longer.
      expect(await client.finished(id)).toMatchObject({ state: "SUCCEEDED", value: successor.pid, attempts: 1 });
    },
  );

  scenario(
    "takes none of its tasks with it, though it worked through a server",
    { on: "nats", lease: 3000 },
    async ({ serve, work, ledger, expect }) => {
      const server = await serve({ working: true, args: ["--concurrency", "5"] });
      const { client } = server;
      const victim = await work({ through: server, args: ["--concurrency", "5"] });
      const ids = await client.addAll(range(20).map(() => task("hold", "gate", { maxRetries: 0 })));
      const interrupted = (await ledger.until(5, { pid: victim.pid })).map(({ id }) => id);
      await victim.stop("SIGKILL");
      ledger.open();

      const tasks = await client.allFinished(ids);
      expect(tasks).toMatchObject(Array(20).fill({ state: "SUCCEEDED", value: server.pid }));
      expect(ids.map((id) => ledger.runs({ id }).length)).toEqual(ids.map((id) => (interrupted.includes(id) ? 2 : 1)));
      expect(tasks.filter(({ id }) => interrupted.includes(id))).toMatchObject(
        Array(5).fill({ errors: [{ kind: "WORKER_LOST", message: expect.stringContaining(victim.id) }] }),
      );
      await expect.poll(client.counts).toMatchObject({ running: 0, queued: 0, succeeded: 20 });
    },
  );

  scenario(
    "is blamed on the task that keeps killing it, and the others succeed",
    { on: "redis", lease: 1500 },
    async ({ serve, work, ledger, expect }) => {
      const { client } = await serve();
      const specs = range(100).map(() => task("nap", 20, { maxRetries: 0 }));
      const ids = await client.addAll(specs.toSpliced(30, 0, task("crash")));
      const [poison] = ids.splice(30, 1);

      const isSetAside = async () => (await client.status(poison)).state === "FAILED";
      for (let alive = false; !alive;) {
        const { child } = await work();
        await expect.poll(async () => child.signalCode !== null || (await isSetAside()), { interval: 100 }).toBe(true);
        alive = child.signalCode === null;
      }

      expect((await client.status(poison)).errors.at(-1).message).toContain("worker lost 5 times");
      expect(await client.allFinished(ids)).toMatchObject(Array(100).fill({ state: "SUCCEEDED" }));
      expect(ledger.runs({ id: poison }).length).toBeLessThanOrEqual(5);
    },
  );
});
