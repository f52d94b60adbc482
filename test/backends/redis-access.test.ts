import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { Redis } from "ioredis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { apply, create, remove, versionsOf } from "../../src/testing/conformance/writes.js";
import { freshNamespace, hasBackend } from "../support/backends.js";
import { redisCommand } from "../support/redis-topologies.js";
import { startRedis, type TestServer } from "../support/servers.js";
import { failure, forThisTest, open, untilBack } from "./opening.js";

describe.runIf(hasBackend("redis"))("reaching Redis", () => {
  let server: TestServer;
  beforeAll(async () => void (server = await startRedis()));
  afterAll(() => server.stop());
  const as = (credentials: string, url = server.url) => url.replace("//", `//${credentials}@`);

  test("a percent-encoded password logs in a user who may touch only the namespace", async () => {
    const password = "p@ss:w/ö?#%";
    const rules = ["on", `>${password}`, "~shop:*", "resetchannels", "&shop:*", "+@all", "-@dangerous"];
    await redisCommand(server, "ACL", "SETUSER", "shop", ...rules);
    const url = as(`shop:${encodeURIComponent(password)}`);
    const { store, broker } = await open(url, { namespace: "shop" });
    const heard: string[] = [];
    store.listen((hint) => heard.push(hint));
    await store.ping();
    const message = { queue: "q", priority: 0, body: "a" };
    await apply(store, { ...create("a", { list: "l", dueAt: 1 }), message });
    await store.hint(["hello"]);
    expect(await broker.receive({ queues: [{ name: "q", max: 1 }], max: 1, wait: 1000 })).toEqual([message]);
    await expect.poll(() => heard).toEqual(["hello"]);
    await expect((await open(url)).store.ping()).rejects.toMatchObject(failure("failed_precondition", /denies/));
  });

  test("a wrong or missing password is named as the cause and never shown, and a mended one is picked up", async () => {
    const locked = await forThisTest(startRedis({ args: ["--requirepass", "right"] }));
    const refused = failure("failed_precondition", /127\.0\.0\.1:\d+ refused the login/);
    await expect((await open(locked.url)).store.ping()).rejects.toMatchObject(refused);
    const { store } = await open(as(":s3cret", locked.url));
    const error: unknown = await store.commit([create("a")]).catch((thrown: unknown) => thrown);
    expect(error).toMatchObject(refused);
    expect(JSON.stringify(error, Object.getOwnPropertyNames(error))).not.toContain("s3cret");
    await redisCommand({ url: as(":right", locked.url) }, "CONFIG", "SET", "requirepass", "s3cret");
    await untilBack(store);
  });

  test("TLS checks the server against the given CA, and shows the client's certificate", async () => {
    const [cert, key] = [join(server.dir, "cert.pem"), join(server.dir, "key.pem")];
    const request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=test".split(" ");
    const files = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key];
    execFileSync("openssl", [...request, ...files], { stdio: "pipe" });
    const tls = ["--tls-cert-file", cert, "--tls-key-file", key, "--tls-ca-cert-file", cert];
    const secure = await forThisTest(
      startRedis({ args: ({ port }) => ["--port", "0", "--tls-port", `${port}`, ...tls] }),
    );
    const url = secure.url.replace("redis:", "rediss:");
    await apply((await open(`${url}?ca=${cert}&cert=${cert}&key=${key}`)).store, create("a"));
    await expect((await open(url)).store.ping()).rejects.toMatchObject(failure("failed_precondition", /TLS/));
  });

  test("databases are kept apart, and one that does not exist is refused", async () => {
    const namespace = freshNamespace();
    await apply((await open(`${server.url}/3`, { namespace })).store, create("a"));
    const { store } = await open(`${server.url}/99`, { namespace });
    await expect(store.commit([create("a")])).rejects.toMatchObject(failure("failed_precondition", /out of range/));
    expect(await redisCommand(server, "KEYS", `${namespace}:*`)).toEqual([]);
  });

  test("the user's client lends its settings and stays the user's", async () => {
    const namespace = freshNamespace();
    const client = new Redis(`${server.url}/2`, { keyPrefix: "app:" });
    onTestFinished(() => client.disconnect());
    const { store, close } = await open(client, { namespace });
    await apply(store, create("a", { version: "v" }));
    await close();
    expect(await client.ping()).toBe("PONG");
    expect(await versionsOf((await open(`${server.url}/2`, { namespace })).store, "a")).toEqual(["v"]);
  });

  test("deleting the last record leaves only the format marker", async () => {
    const namespace = freshNamespace();
    const { store } = await open(`${server.url}?partitions=4`, { namespace });
    const attachments = { payload: Buffer.from("p"), fallback: Buffer.from("f") };
    const writes = [..."abcdefgh"].map((key) => create(key, { list: "l", dueAt: 1, attachments }));
    await apply(store, ...writes);
    expect(await redisCommand(server, "KEYS", `${namespace}:*:records`)).toHaveLength(4);
    await apply(store, ...writes.map(remove));
    expect(await redisCommand(server, "KEYS", `${namespace}:*`)).toEqual([`${namespace}:{0}:format`]);
  });

  test("keys stay in the partitions that stored data has them in", async () => {
    const namespace = freshNamespace();
    const places = { a: 7, b: 14, "task:1": 9, "été😀": 0 };
    const { store } = await open(`${server.url}?partitions=16`, { namespace });
    await apply(store, ...Object.keys(places).map((key) => create(key, { version: "v", header: Buffer.from("h") })));
    for (const [key, partition] of Object.entries(places)) {
      expect(await redisCommand(server, "HGET", `${namespace}:{${partition}}:records`, key)).toBe("v:h");
    }
  });

  test("a newer format is refused by name and left untouched, also by a store that was already open", async () => {
    const namespace = freshNamespace();
    const { store: running } = await open(server.url, { namespace });
    await running.ping();
    await redisCommand(server, "SET", `${namespace}:{0}:format`, "2/1");
    const refused = failure("failed_precondition", /format "2".*reads format 1/);
    await expect(running.ping()).rejects.toMatchObject(refused);
    for (const store of [running, (await open(server.url, { namespace })).store]) {
      await expect(store.commit([create("a")])).rejects.toMatchObject(refused);
    }
    expect(await redisCommand(server, "KEYS", `${namespace}:*`)).toHaveLength(1);
    expect(await redisCommand(server, "GET", `${namespace}:{0}:format`)).toBe("2/1");
  });

  test("another number of partitions is refused, with the number to use", async () => {
    const namespace = freshNamespace();
    await (await open(`${server.url}?partitions=8`, { namespace })).store.ping();
    const { store } = await open(server.url, { namespace });
    await expect(store.get([{ key: "a" }])).rejects.toMatchObject(failure("failed_precondition", /partitions=8/));
  });

  test("settings that can lose tasks get one warning each, and only from a store", async () => {
    const risky = await forThisTest(startRedis({ args: ["--appendonly", "no", "--maxmemory-policy", "allkeys-lru"] }));
    const [safe, asBroker] = [await open(server.url), await open(risky.url, { store: "memory:" })];
    const { store, warnings } = await open(risky.url);
    await Promise.all([store.ping(), safe.store.ping(), asBroker.broker.ping()]);
    await risky.restart();
    await untilBack(store);
    expect(warnings).toEqual([expect.stringContaining("allkeys-lru"), expect.stringContaining("appendonly off")]);
    expect([...safe.warnings, ...asBroker.warnings]).toEqual([]);
  });
});
