import { EventEmitter, once } from "node:events";
import { describe, expect, onTestFinished, test } from "vitest";
import { openApi } from "../../src/client/open.js";
import { serveGrpc } from "../../src/grpc/server.js";
import { Baton } from "../../src/client/baton.js";
import { connect } from "../../src/index.js";
import { HOUR } from "../../src/model/time.js";
import { pairings } from "../support/backends.js";
import { recordingLogger } from "../support/batons.js";
import { openEngineAt } from "../support/engine-at.js";
import { takeCensus } from "./census.js";

const range = (length) => Array.from({ length }, (_, index) => index);

async function startSqlite() {
  const backend = await pairings.find(({ name }) => name === "sqlite").start();
  onTestFinished(() => backend.stop());
  return backend.store;
}

test("a worker reads neither the records nor the due times of tasks that are far off", async () => {
  const url = await startSqlite();
  const producer = await connect(url);
  onTestFinished(() => producer.close());
  await producer.addMany("job", Array(2000).fill("x".repeat(10_000)), { delay: HOUR });

  const seen = new Set<string>();
  let sweeps = 0;
  const note = (items) => (items.forEach(({ key }) => seen.add(key)), items);
  const around = (store) => ({
    get: (reads) => store.get(note(reads)),
    due: async (query) => note(await store.due(query).finally(() => sweeps++)),
    list: async (queries) => (await store.list(queries)).map(note),
  });
  const consumer = new Baton(await openEngineAt({ url, now: Date.now, pollInterval: 50, around }));
  onTestFinished(() => consumer.close());
  consumer.work({ job: () => "done" }, { concurrency: 2 });

  const task = await producer.add("job", "now");
  expect(await task.result()).toBe("done");
  await expect.poll(() => sweeps).toBeGreaterThan(3);
  expect([...seen].filter((key) => key.startsWith("t"))).toEqual([`t${task.id}`]);
});

describe("what a process holds", () => {
  const PART = 500;
  /** The kinds that have grown by as much as one for every fifth task. */
  const grown = async (before) =>
    Object.entries(await takeCensus()).filter(([kind, count]) => count - before[kind] >= PART / 5);

  test("levels off in client, server and worker, while one long task keeps running", { timeout: 180_000 }, async () => {
    // A census stops the process for a while.
    const api = await openApi({ backend: await startSqlite(), lease: HOUR });
    onTestFinished(() => api.close());
    const server = await serveGrpc(api, { address: "127.0.0.1:0" });
    onTestFinished(() => server.close());
    const baton = await connect(`grpc://${server.address}`, { logger: recordingLogger() });
    onTestFinished(() => baton.close({ grace: 0 }));
    baton.work({ job: (n) => n, long: (_, { signal }) => once(signal, "abort") }, { concurrency: 50 });
    const long = await baton.add("long");

    const runPart = async () => {
      const waitedFor = range(PART / 2).map(async (n) => (await baton.add("job", n)).result());
      await baton.addMany("job", range(PART / 2));
      expect(await Promise.all(waitedFor)).toEqual(range(PART / 2));
      await expect.poll(async () => (await api.listQueues())[0].counts).toMatchObject({ queued: 0, running: 1 });
    };
    await runPart();
    const before = await takeCensus();
    await runPart();
    await expect.poll(() => grown(before), { timeout: 90_000 }).toEqual([]);
    expect(await api.getTask(long.id)).toMatchObject({ state: "running", attempts: 1, errors: [] });
  });

  test("is seen to grow by a census when something is kept for each task", { timeout: 180_000 }, async () => {
    const before = await takeCensus();
    const kept = range(PART).map((n) => {
      const timer = setTimeout(() => undefined, HOUR);
      const { signal } = new AbortController();
      signal.addEventListener("abort", () => undefined);
      const emitter = new EventEmitter().on("done", () => undefined);
      return { timer, signal, emitter, map: new Map([[n, n]]), set: new Set([n]), promise: Promise.resolve() };
    });
    onTestFinished(() => kept.forEach(({ timer }) => clearTimeout(timer)));
    expect((await grown(before)).map(([kind]) => kind)).toEqual(Object.keys(before));
  });
});
