import { describe, expect, test } from "vitest";
import { apply, create, remove, update, versionsOf } from "../../src/testing/conformance/writes.js";
import { hasBackend } from "../support/backends.js";
import { startProxy } from "../support/proxy.js";
import { redisCommand } from "../support/redis-topologies.js";
import { startRedis } from "../support/servers.js";
import { failure, forThisTest, open, untilBack } from "./opening.js";

const message = { queue: "q", priority: 2, body: "m" };
const request = { queues: [{ name: "q", max: 10 }], max: 10, wait: 0 };

async function behindProxy() {
  const server = await forThisTest(startRedis());
  return { server, proxy: await forThisTest(startProxy(server)) };
}

describe.runIf(hasBackend("redis"))("Redis in trouble", () => {
  test("a server that is away at first, and later killed, is used again with its data", async () => {
    const server = await forThisTest(startRedis());
    await server.kill();
    const { store, broker } = await open(server.url);
    await expect(store.ping()).rejects.toMatchObject(failure("unavailable", /127\.0\.0\.1.*ECONNREFUSED/));
    await server.restart();
    await untilBack(store);
    await apply(store, { ...create("a", { version: "v" }), message });
    await server.kill();
    await server.restart();
    await untilBack(store);
    expect(await versionsOf(store, "a")).toEqual(["v"]);
    expect(await broker.receive(request)).toEqual([message]);
  });

  test("a commit whose reply is lost is unknown, and is not sent again", async () => {
    const { server, proxy } = await behindProxy();
    const [{ store }, direct] = [await open(proxy.url), await open(server.url)];
    await apply(store, create("loads the script"));
    proxy.stall("replies");
    const write = create("a", { version: "v" });
    const committing = store.commit([write]);
    await expect.poll(() => versionsOf(direct.store, "a")).toEqual(["v"]);
    await apply(direct.store, remove(write));
    proxy.cut();
    expect(await committing).toEqual(["unknown"]);
    proxy.heal();
    await untilBack(store);
    expect(await versionsOf(store, "a")).toEqual([undefined]);
  });

  test("connections that fall silent are replaced, busy or idle", async () => {
    const { server, proxy } = await behindProxy();
    const [{ store }, direct] = [await open(`${proxy.url}?timeout=500`), await open(server.url)];
    const heard: string[] = [];
    store.listen((hint) => heard.push(hint));
    await untilBack(store);
    proxy.blackhole();
    await expect(store.get([{ key: "a" }])).rejects.toMatchObject(failure("unavailable", /did not answer/));
    await expect.poll(() => direct.store.hint(["back"]).then(() => heard)).toContain("back");
    await untilBack(store);
    await expect.poll(() => proxy.connections()).toBe(2);
  });

  test("a server that accepts and never answers fails the first call", async () => {
    const { proxy } = await behindProxy();
    proxy.stall();
    const { store } = await open(`${proxy.url}?timeout=200`);
    await expect(store.commit([create("a")])).rejects.toMatchObject(failure("unavailable", /Redis at/));
  });

  test("any number of waiting receives share two connections, which close ends", async () => {
    const { proxy } = await behindProxy();
    const { store, broker, close } = await open(proxy.url);
    store.listen(() => undefined);
    const waiting = Array.from({ length: 100 }, () => broker.receive({ ...request, wait: 60_000 }));
    await store.ping();
    expect(proxy.connections()).toBe(2);
    await close();
    expect((await Promise.all(waiting)).flat()).toEqual([]);
    await expect.poll(() => proxy.connections()).toBe(0);
  });

  test("a full server refuses new records, and lets existing ones change, be delivered and be deleted", async () => {
    const server = await forThisTest(startRedis());
    const { store, broker } = await open(server.url);
    const first = create("a", { list: "queued" });
    await apply(store, first);
    await redisCommand(server, "CONFIG", "SET", "maxmemory", "1");

    const full = failure("resource_exhausted", /is full/);
    await expect(store.commit([create("b")])).rejects.toMatchObject(full);
    const second = update(first, { list: "done", dueAt: 1, attachments: { result: Buffer.from("r") } });
    expect(await store.commit([create("b"), { ...second, message }])).toEqual(["unknown", "applied"]);
    expect(await versionsOf(store, "a", "b")).toEqual([second.next.version, undefined]);
    await broker.release(await broker.receive(request));
    await broker.publish([message]);
    expect(await broker.receive(request)).toEqual([message, message]);
    await apply((await open(server.url)).store, remove(second));
    const { broker: alone } = await open(server.url, { store: "memory:" });
    await expect(alone.publish([message])).rejects.toMatchObject(full);

    await redisCommand(server, "CONFIG", "SET", "maxmemory", "0");
    await apply(store, create("b"));
  });
});
