import { setTimeout } from "node:timers/promises";
import { test, vi } from "vitest";
import { openApi } from "../../src/client/open.js";
import { Chance } from "../simulation/world/chance.js";
import { backends, sharedPairings } from "../support/backends.js";
import { freePort } from "../support/ports.js";
import { startServe } from "../support/processes.js";
import { startProxy } from "../support/proxy.js";
import { suspensions } from "./rig/faults.js";
import { startIdleWorker } from "./rig/idle.js";
import { report } from "./rig/report.js";
import { runTrial } from "./rig/trial.js";

// These mostly wait, for time that has to pass.
vi.setConfig({ maxConcurrency: 8, testTimeout: 300_000 });

test.concurrent("a client's first call works when its server is back after a minute", async (context) => {
  const address = `127.0.0.1:${await freePort()}`;
  const api = await openApi({ server: `grpc://${address}` });
  context.onTestFinished(() => api.close());
  await context.expect(api.addTask({ name: "early" })).rejects.toMatchObject({ code: "unavailable" });

  await setTimeout(60_000);
  await startServe(["--backend", "memory:", "--grpc", address]);
  const answer = await Promise.race([api.addTask({ name: "late" }), setTimeout(5000, "no answer", { ref: false })]);
  context.expect(answer).toMatchObject({ duplicate: false });
});

test.concurrent("no outcome changes through 200 suspensions around a lease's end", { timeout: 0 }, async (context) => {
  const backend = await sharedPairings.find(({ name }) => name === "redis").start();
  context.onTestFinished(backend.stop);
  const chance = new Chance(1);
  const trial = await runTrial(backend, { tasks: 20_000, nemesis: suspensions(200, () => chance.fraction()) });
  report("suspensions on redis", trial);
  context.expect(trial.violations.slice(0, 20)).toEqual([]);
  context
    .expect([...trial.history.runs.values()].some((runs) => runs.length > 1 && runs[0].attempt === runs[1].attempt))
    .toBe(true);
});

for (const backend of backends.filter(({ needs }) => needs)) {
  test.concurrent(
    `an idle worker on ${backend.name} resumes after each outage, which health shows`,
    async (context) => {
      const server = await backend.start();
      const proxy = await startProxy(server);
      const worker = await startIdleWorker(proxy.url);
      context.onTestFinished(() => worker.stop().then(proxy.stop).then(server.stop));
      await worker.worksAfter("starting");

      await server.kill();
      await worker.untilHealthIs(false);
      await server.restart();
      await worker.worksAfter("a restart");

      for (let drops = 0; drops < 3; drops++) {
        await setTimeout(1000);
        proxy.cut();
        proxy.heal();
      }
      await worker.worksAfter("three drops");

      proxy.stall();
      await worker.untilHealthIs(false);
      proxy.heal();
      await worker.worksAfter("a stall");

      proxy.blackhole();
      await worker.worksAfter("a stall that never ends");
    },
  );
}
