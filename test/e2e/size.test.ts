import { describe } from "vitest";
import { Priority } from "../../src/gen/baton/v1/task.js";
import { scenario } from "./rig/deployment.js";
import { chain, duration, range, task } from "./rig/messages.js";
import { bytesMoved, bytesStored } from "./rig/storage.js";

const row = (length) => range(length).map((n) => task("increment", n === 0 ? 0 : undefined));
const fan = (width) => [range(width).map((n) => task("quick", n)), task("gather")];

/** Runs a chain, and says what it cost for each of its tasks. */
async function measure({ backend: { store } }, client, steps) {
  const [storedBefore, movedBefore] = [await bytesStored(store), await bytesMoved(store)];
  const status = await client.chainFinished(await client.addChain(chain(steps)));
  const perTask = (bytes) => bytes / steps.flat().length;
  const moved = perTask((await bytesMoved(store)) - movedBefore);
  return { status, moved, stored: perTask((await bytesStored(store)) - storedBefore) };
}

describe.concurrent("the bytes stored and moved for each task of a chain", () => {
  scenario("do not grow with its length, and its steps run in order", { on: "redis" }, async (deployment) => {
    const { serve, work, ledger, expect } = deployment;
    const [{ client }] = await Promise.all([serve(), work()]);
    const small = await measure(deployment, client, row(100));
    const long = await measure(deployment, client, row(1000));
    const staged = await measure(
      deployment,
      client,
      range(20).map((n) => range(10).map(() => task("quick", n))),
    );

    expect(long.status).toMatchObject({ state: "SUCCEEDED", value: 1000 });
    const payloads = (name) => ledger.runs({ name }).map(({ payload }) => payload);
    expect(payloads("increment")).toEqual([...range(100), ...range(1000)]);
    expect(payloads("quick")).toEqual(range(200).map((n) => Math.floor(n / 10)));
    for (const large of [long, staged]) {
      expect(large.stored).toBeLessThan(3 * small.stored);
      expect(large.moved).toBeLessThan(3 * small.moved);
    }
  });

  scenario("do not grow with its width, and 10,000 results come in order", { on: "redis" }, async (deployment) => {
    const { serve, work, ledger, expect } = deployment;
    const [{ client }] = await Promise.all([serve(), work({ args: ["--concurrency", "100"] })]);
    const small = await measure(deployment, client, fan(500));
    const wide = await measure(deployment, client, fan(10_000));

    expect(wide.status.value).toEqual(range(10_000));
    expect(ledger.runs()).toHaveLength(501 + 10_001);
    expect(wide.stored).toBeLessThan(3 * small.stored);
    expect(wide.moved).toBeLessThan(3 * small.moved);
  });
});

for (const on of ["sqlite", "redis", "nats", "postgres", "mysql"]) {
  scenario("a critical task passes 100,000 bulk ones", { on }, async ({ serve, work, ledger, expect }) => {
    const { client } = await serve();
    const bulk = (name) => task(name, undefined, { priority: Priority.BULK });
    // The quick ones bring the worker up to the speed at which it fetches ahead.
    await client.addAll(range(500).map(() => bulk("quick")));
    for (let n = 0; n < 10; n++) await client.addAll(Array(10_000).fill(bulk("hold")));
    await work({ args: ["--concurrency", "4"] });
    await ledger.until(4, { name: "hold" });

    const id = await client.add(task("quick", "urgent", { priority: Priority.CRITICAL }));
    ledger.open();
    const [{ started }] = await ledger.until(1, { id });
    const passedBy = ledger.runs({ name: "hold" }).filter((run) => run.started < started).length - 4;
    // What had been fetched ahead may still go first.
    expect(passedBy).toBeLessThan(50);
  });
}

for (const [on, count] of [
  ["redis", 10_000],
  ["sqlite", 300],
  ["nats", 300],
]) {
  scenario("results leave storage after their retention, with no traffic", { on }, async (deployment) => {
    const { backend, serve, ledger, expect } = deployment;
    const { client } = await serve({ working: true, args: ["--concurrency", "100"] });
    const { spec } = await client.finished(await client.add(task("quick")));
    expect([spec.retention, spec.failureRetention]).toEqual([duration(86_400_000), duration(14 * 86_400_000)]);
    const before = await bytesStored(backend.store);

    const ids = await client.addAll(Array(count).fill(task("noise", 10_000, { retention: duration(2000) })));
    const excess = async () => (await bytesStored(backend.store)) - before;
    await ledger.until(count + 1);
    await expect.poll(excess, { interval: 500, timeout: 90_000 }).toBeLessThan((count * 10_000) / 100);
    await expect.poll(client.counts).toMatchObject({ succeeded: 1, queued: 0, running: 0 });
    await expect(client.status(ids.at(-1))).rejects.toThrow("NOT_FOUND");
  });
}
