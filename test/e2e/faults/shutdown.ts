import { describe } from "vitest";
import { scenario } from "../rig/deployment.js";
import { range, task } from "../rig/messages.js";

describe.concurrent("on SIGTERM a worker", () => {
  scenario("saves its running tasks and their follow-ups, and starts no other", { on: "redis" }, async (deployment) => {
    const { backend, serve, program, ledger, expect } = deployment;
    const [{ client }, worker] = await Promise.all([serve(), program(backend.store, "1m")]);
    await client.addAll(range(25).map((n) => task("lead on", n)));
    const running = await ledger.until(5);
    worker.child.kill("SIGTERM");
    await worker.waitFor(/^draining$/m);
    ledger.open();

    expect(await worker.exited).toMatchObject({ code: 0 });
    expect(ledger.runs()).toHaveLength(5);
    expect(await client.counts()).toMatchObject({ succeeded: 5, queued: 20, running: 0 });
    for (const { payload } of running) {
      expect(await client.status(`follow-up ${payload}`)).toMatchObject({ state: "QUEUED" });
    }
  });

  // With this lease, only a hand-back can move the task.
  scenario(
    "hands over what outlasts the grace period, unspent",
    { on: "nats", lease: 3_600_000 },
    async (deployment) => {
      const { serve, work, ledger, expect } = deployment;
      const server = await serve();
      const start = (n) => work({ through: n % 2 ? server : undefined, args: ["--grace", "300ms"] });
      let holder = await start(0);
      const id = await server.client.add(task("hold", "gate", { maxRetries: 0 }));
      for (const n of [1, 2, 3]) {
        await ledger.until(n);
        const idle = await start(n);
        expect(await holder.stop()).toMatchObject({ code: 0 });
        holder = idle;
      }
      ledger.open();

      expect(await server.client.finished(id)).toMatchObject({ value: holder.pid, attempts: 1, errors: [] });
      expect(ledger.runs().map(({ reason }) => reason)).toEqual(["shutdown", "shutdown", "shutdown", undefined]);
    },
  );

  for (const on of ["redis", "nats"]) {
    scenario("closes and exits by itself, whenever its backend went away", { on }, async (deployment) => {
      const { backend, serve, program, ledger, expect } = deployment;
      const start = () => program(backend.store, "2s");
      const [{ client }, during, before] = await Promise.all([serve(), start(), start()]);
      await client.addAll(range(10).map(() => task("hold", "never")));
      await ledger.until(10);

      during.child.kill("SIGTERM");
      await during.waitFor(/^draining$/m);
      await backend.servers[0].kill();
      before.child.kill("SIGTERM");
      const never = await start();
      never.child.kill("SIGTERM");

      const exits = await Promise.all([during, before, never].map(({ exited }) => exited));
      expect(exits).toMatchObject(Array(3).fill({ code: 0, stdout: expect.stringContaining("closed") }));
    });
  }
});
