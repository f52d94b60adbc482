import { setTimeout } from "node:timers/promises";
import { test, vi } from "vitest";
import { openApi } from "../../src/client/open.js";
import { backends } from "../support/backends.js";
import { freePort } from "../support/ports.js";
import { startServe } from "../support/processes.js";
import { startProxy } from "../support/proxy.js";
import { startIdleWorker } from "./rig/idle.js";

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
