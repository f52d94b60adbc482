import Database from "better-sqlite3";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Baton } from "../../src/client/baton.js";
import { connect } from "../../src/index.js";
import { collect, gate, memoryServer, routes } from "../support/batons.js";
import { boom, double, echo, handlers } from "./definitions.js";

function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "baton-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

describe("connect", () => {
  it("keeps tasks in a local file when it is given nothing", async () => {
    const before = process.cwd();
    process.chdir(scratchFolder());
    onTestFinished(() => process.chdir(before));
    const producer = await connect();
    const { id } = await producer.add(double, 4);
    await producer.close();
    expect(existsSync(".baton/baton.db")).toBe(true);

    await using consumer = await connect();
    consumer.work(handlers);
    expect(await consumer.tasks.handle(id).result()).toBe(8);
  });

  it("takes the user's own client, adds within its transaction, and leaves it open", async () => {
    const database = new Database(join(scratchFolder(), "app.db"));
    onTestFinished(() => void database.close());
    const baton = await connect(database, { namespace: "app" });
    baton.work(handlers);
    await baton.health();

    database.exec("BEGIN IMMEDIATE");
    const dropped = await baton.add(double, 1, { transaction: database });
    database.exec("ROLLBACK; BEGIN IMMEDIATE");
    const kept = await baton.add(double, 2, { transaction: database });
    database.exec("COMMIT");

    expect(await kept.result()).toBe(4);
    await expect(dropped.status()).rejects.toMatchObject({ code: "not_found" });
    await baton.close();
    expect(database.open).toBe(true);
  });

  it("pairs a broker with a different store", async () => {
    await using baton = await connect({ broker: "memory:", store: `sqlite:${join(scratchFolder(), "store.db")}` });
    baton.work(handlers);
    expect(await (await baton.add(double, 4)).result()).toBe(8);
    expect((await baton.health()).map(({ problem }) => problem)).toEqual([undefined, undefined]);
  });

  it("writes a failed task to stderr as one line, without its payload", async () => {
    const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
    onTestFinished(() => write.mockRestore());
    await using baton = await connect("memory:");
    baton.work([echo.handler(() => 1), boom.handler(() => Promise.reject(new Error("two\nlines\u009b2J")))]);
    await (await baton.add(echo, 1)).result();
    await expect((await baton.add(boom, "hunter2")).result()).rejects.toThrow();
    await baton.close();
    expect(write.mock.calls).toEqual([
      [expect.stringMatching(/^baton warning: a task failed \P{Cc}*lines\P{Cc}*\n$/u)],
    ]);
    expect(String(write.mock.calls[0])).not.toContain("hunter2");
  });
});

describe("closing", () => {
  it("lets running handlers finish and add follow-ups, and starts nothing else", async () => {
    const server = await memoryServer();
    const baton = await server.connect();
    const draining = gate();
    await baton.addMany("step", new Array(25).keys());
    const step = () => draining.opened.then(() => baton.add(double, 1)).then(({ id }) => id);
    const worker = baton.work({ step }, { concurrency: 5, onDrain: draining.open });
    await expect.poll(() => worker.running).toBeGreaterThanOrEqual(5);

    await Promise.all([baton.close(), baton.close()]);
    expect(await server.api.listQueues()).toMatchObject([
      { name: "default", counts: { succeeded: 5, queued: 20, running: 0 } },
      { name: "math", counts: { queued: 5 } },
    ]);
  });

  it.each(routes)("ends every wait, and refuses what comes later, $route", async ({ open }) => {
    const baton = await open();
    const task = await baton.add(echo, 1);
    const waiting = task.result().catch((error) => error);
    const watching = collect(task.watch());
    await baton.close();
    expect(await waiting).toMatchObject({ code: "cancelled", message: expect.stringContaining("closed") });
    expect((await watching).filter(({ state }) => state !== "queued")).toEqual([]);
    await expect(baton.add(echo, 1)).rejects.toThrow(/closed/);
    expect(() => baton.work(handlers)).toThrow(/closed/);
  });
});

it("gives up on time although the backend never answers", async () => {
  const { api } = await memoryServer();
  vi.spyOn(api, "getTask").mockReturnValue(new Promise(() => {}));
  const task = await new Baton(api).add(echo, 1);
  await expect(task.result({ timeout: "10ms" })).rejects.toMatchObject({ code: "deadline_exceeded" });
});

it("keeps waiting, watching and calling back through a server's outage", async () => {
  const server = await memoryServer();
  const baton = await server.connect();
  const success = vi.fn();
  const task = await baton.add(double, 4, { on: { success, progress() {} } });
  const waiting = task.result();
  const watching = collect(task.watch());

  await server.stop();
  await expect(task.status()).rejects.toMatchObject({ code: "unavailable" });
  await server.start();
  baton.work(handlers);

  expect(await waiting).toBe(8);
  expect((await watching).at(-1)).toMatchObject({ state: "succeeded" });
  await expect.poll(() => success.mock.calls).toEqual([[8]]);
});
