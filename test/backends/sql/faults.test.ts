import { describe, expect, onTestFinished, test } from "vitest";
import { connect, defineTask } from "../../../src/index.js";
import { times } from "../../../src/testing/conformance/subject.js";
import { apply, create, remove, update, versionsOf } from "../../../src/testing/conformance/writes.js";
import { freshNamespace } from "../../support/backends.js";
import { startProxy } from "../../support/proxy.js";
import { begin, execute } from "../../support/sql-clients.js";
import { failure, forThisTest, open, untilBack } from "../opening.js";
import { dialects, quiet, serverOfSuite } from "./dialects.js";

describe.each(dialects)("$name", ({ start, table }) => {
  const server = serverOfSuite(start);
  const rowsIn = async (namespace: string, name: string) =>
    Number((await execute(server().url, `SELECT count(*) AS n FROM ${table(namespace, name)}`))[0].n);

  test("a server that is killed gets one line, and every accepted task runs once it is back", async () => {
    const [{ url, kill, restart }, namespace] = [server(), freshNamespace()];
    const producer = await connect(url, { namespace, logger: quiet });
    onTestFinished(() => producer.close());
    const tasks = await producer.addMany("echo", times(50, String));
    await kill();
    const down = failure("unavailable", /127\.0\.0\.1:\d+ cannot be reached/);
    await expect(producer.add("echo", "refused")).rejects.toMatchObject(down);
    const late = await connect(url, { namespace, logger: quiet });
    onTestFinished(() => late.close());
    late.work({ echo: (payload) => payload }, { concurrency: 10 });
    await restart();
    await expect.poll(async () => (await producer.health()).filter(({ problem }) => problem)).toEqual([]);
    expect(await Promise.all(tasks.map((task) => task.result()))).toEqual(times(50, String));
  });

  test("a commit whose answer is lost is unknown, and a silent connection is replaced", async () => {
    const [proxy, namespace] = [await forThisTest(startProxy(server())), freshNamespace()];
    const direct = (await open(server().url, { namespace })).store;
    await direct.ping();
    const { store } = await open(`${proxy.url}?timeout=1000`, { namespace });
    await untilBack(store);
    const write = create("a");
    proxy.stall("replies");
    expect(await store.commit([write])).toEqual(["unknown"]);
    await expect.poll(() => versionsOf(direct, "a")).toEqual([write.next.version]);
    await expect(store.commit([create("b")])).rejects.toMatchObject(failure("unavailable", /no answer in 1s/));
    proxy.blackhole();
    await untilBack(store);
    expect(await versionsOf(store, "b")).toEqual([undefined]);
  });

  test("a key that a user's open transaction holds keeps no other write or count waiting", async () => {
    const { store } = await open(server().url, { namespace: freshNamespace() });
    const old = create("old", { list: "l" });
    await apply(store, old);
    const transaction = await begin(server().url);
    await store.createWithin?.(transaction.connection, [create("held", { list: "l" }), create("old")], []);
    const writes = [create("free", { list: "l" }), create("held"), update(old)];
    expect(await store.commit(writes)).toEqual(["applied", "unknown", "applied"]);
    await expect(store.commit([create("held")])).rejects.toMatchObject(failure("unavailable", /open transaction/));
    await transaction.end("commit");
    expect(await store.count("")).toEqual(new Map([["l", 3]]));
  });

  test("hears a hint whose transaction commits after later hints were heard", async () => {
    const { store } = await open(server().url, { namespace: freshNamespace() });
    const heard: string[] = [];
    store.listen((hint) => heard.push(hint));
    await store.ping();
    const transaction = await begin(server().url);
    await store.createWithin?.(transaction.connection, [create("a")], ["first"]);
    await store.hint(["second"]);
    await expect.poll(() => heard).toEqual(["second"]);
    await transaction.end("commit");
    await expect.poll(() => heard).toEqual(["second", "first"]);
  });

  test("batches that overlap in every order have one winner for each key, and exact counts", async () => {
    const namespace = freshNamespace();
    const stores = await Promise.all(times(4, async () => (await open(server().url, { namespace })).store));
    const race = async (make: (index: number, racer: number) => Parameters<typeof apply>[1]) => {
      const results = await Promise.all(
        stores.map(async (store, racer) => {
          const writes = times(100, (index) => make(index, racer));
          return racer % 2 ? (await store.commit(writes.reverse())).reverse() : store.commit(writes);
        }),
      );
      const winners = times(100, (index) => results.flatMap((all, racer) => (all[index] === "applied" ? [racer] : [])));
      expect(winners.map(({ length }) => length)).toEqual(times(100, () => 1));
      return winners.flat();
    };
    const first = (index: number) => create(String(index), { version: "1", list: "new" });
    await race(first);
    const deletes = (index: number, racer: number) => (index + racer) % 2 === 0;
    const winners = await race((index, racer) =>
      deletes(index, racer) ? remove(first(index)) : update(first(index), { list: "kept" }),
    );
    const kept = winners.filter((racer, index) => !deletes(index, racer)).length;
    expect(await stores[0].count("")).toEqual(new Map([["kept", kept]]));
    await expect.poll(() => rowsIn(namespace, "counts")).toBe(1);
  });

  test("with retention on, nothing of finished tasks stays in any table", async () => {
    const namespace = freshNamespace();
    const baton = await connect(server().url, { namespace });
    onTestFinished(() => baton.close());
    const task = defineTask("nothing", { retention: "100ms" });
    let done = 0;
    const worker = baton.work([task.handler(() => void done++)], { concurrency: 100 });
    await baton.addMany(
      task,
      times(2000, () => "x".repeat(300)),
    );
    await expect.poll(() => done).toBe(2000);
    await worker.close();
    // The queue's own record stays, and is counted.
    await expect.poll(() => rowsIn(namespace, "records"), { interval: 200 }).toBe(1);
    expect(await rowsIn(namespace, "messages")).toBe(0);
    const hints = table(namespace, "hints");
    const longAgo = hints.includes("`") ? "0" : "'2000-01-01'";
    expect(await rowsIn(namespace, "hints")).toBeGreaterThan(0);
    await execute(server().url, `UPDATE ${hints} SET sent = ${longAgo}`);
    await expect
      .poll(async () => [await rowsIn(namespace, "counts"), await rowsIn(namespace, "hints")], { interval: 200 })
      .toEqual([1, 0]);
  });
});
