import { describe } from "vitest";
import { freePort } from "../../support/ports.js";
import { scenario } from "../rig/deployment.js";
import { task } from "../rig/messages.js";
import { refusal } from "../rig/plain-client.js";

const fixedAddress = async () => ({ args: ["--grpc", `127.0.0.1:${await freePort()}`] });

describe.concurrent("a server", () => {
  scenario("that restarts within a lease interrupts no task", { on: "sqlite", lease: 120_000 }, async (deployment) => {
    const { serve, work, ledger, expect } = deployment;
    const address = await fixedAddress();
    let server = await serve(address);
    const { client } = server;
    await work({ through: server });
    const ids = await client.addAll([task("hold", "during"), task("hold", "after")]);
    await ledger.until(2);

    expect(await server.stop("SIGTERM")).toMatchObject({ code: 0 });
    server = await serve(address);
    await server.stop("SIGKILL");
    ledger.open("during");
    await serve(address);
    await client.finished(ids[0]);
    ledger.open("after");

    expect(await client.allFinished(ids)).toMatchObject(Array(2).fill({ state: "SUCCEEDED", errors: [] }));
    expect(ledger.runs().map(({ reason }) => reason)).toEqual([undefined, undefined]);
  });

  scenario(
    "that stays away has a run aborted before another starts",
    { on: "redis", lease: 2000 },
    async ({ serve, work, ledger, expect }) => {
      const address = await fixedAddress();
      const server = await serve(address);
      const cutOff = await work({ through: server });
      const id = await server.client.add(task("stubborn", "gate", { maxRetries: 0 }));
      await ledger.until(1);
      const direct = await work();

      await server.stop("SIGKILL");
      const [first, second] = await ledger.until(2);
      expect([first.reason, first.aborted < second.started]).toEqual(["lease_lost", true]);
      ledger.open();
      const { client } = await serve(address);
      await client.finished(id);
      await direct.stop();

      expect(await client.finished(await client.add(task("nap", 0)))).toMatchObject({ value: cutOff.pid });
      expect(await client.status(id)).toMatchObject({ state: "SUCCEEDED", value: direct.pid, attempts: 1 });
    },
  );

  for (const on of ["redis", "nats"]) {
    scenario("whose backend is down refuses an add for good, and recovers by itself", { on }, async (deployment) => {
      const { backend, serve, ledger, expect } = deployment;
      const [store] = backend.servers;
      await store.kill();
      const { client } = await serve({ working: true });
      const add = (id, options) => client.call("addTask", { task: task("quick", id, { id }), watch: false }, options);

      for (const outage of ["from the start", "later"]) {
        await store.kill();
        // The deadline is one that a busy machine can meet. DEADLINE_EXCEEDED would mean that the server had not.
        expect(await refusal(add(`refused ${outage}`, { within: 3000 }))).toMatchObject({ code: "UNAVAILABLE" });
        await store.restart();
        await expect.poll(() => refusal(add(outage))).toEqual({ code: "OK" });
        await ledger.until(1, { id: outage });
        expect(await client.finished(outage)).toMatchObject({ state: "SUCCEEDED" });
        expect(await refusal(client.status(`refused ${outage}`))).toMatchObject({ code: "NOT_FOUND" });
      }
    });
  }
});
