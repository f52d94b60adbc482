import { rm } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import type { Broker } from "../../../src/ports/broker.js";
import { eventually, times } from "../../../src/testing/conformance/subject.js";
import { apply, create, remove, update, versionsOf } from "../../../src/testing/conformance/writes.js";
import { hasBackend } from "../../support/backends.js";
import { startProxy } from "../../support/proxy.js";
import { startNats } from "../../support/servers.js";
import { forTest, keysIn, messagesIn, open, operate } from "./rig.js";

const message = (body: string) => ({ queue: "q", priority: 2, body });

async function next(broker: Broker): Promise<string[]> {
  const deliveries = await broker.receive({ queues: [{ name: "q", max: 10 }], max: 10, wait: 20_000 });
  await broker.acknowledge(deliveries);
  return deliveries.map(({ body }) => body);
}

describe.runIf(hasBackend("nats"))("faults", () => {
  test("carries on after its server is killed, and brings back no state that was replaced", async () => {
    const server = await forTest(startNats());
    const { store, broker } = open(server.url);
    const hints: string[] = [];
    store.listen((hint) => hints.push(hint));
    let puts = times(200, (n) => create(`k${String(n)}`, { list: "0", rank: n }));
    await apply(store, ...puts);
    for (const list of ["1", "2", "3"]) {
      await store.count("");
      await apply(store, ...(puts = puts.map((put) => update(put, { list }))));
    }
    await apply(store, ...puts.splice(100).map(remove));
    await store.count("");
    await store.count("");
    await broker.publish([message("kept")]);
    await server.kill();
    await expect(store.ping()).rejects.toMatchObject({ code: "unavailable" });
    await server.restart();
    await eventually(() => store.ping());

    expect(await next(broker)).toEqual(["kept"]);
    expect(await store.count("")).toEqual(new Map([["3", 100]]));
    expect(await versionsOf(store, ...puts.map(({ key }) => key))).toEqual(puts.map(({ next }) => next.version));
    await open(server.url).store.hint(["heard"]);
    await expect.poll(() => hints).toEqual(["heard"]);

    await apply(store, ...puts.map(remove));
    const operator = await operate(server.url);
    await expect.poll(() => messagesIn(operator, "KV_baton_test")).toBe(0);
    await expect.poll(() => messagesIn(operator, "baton_test_index")).toBe(1);
  });

  test("leaves out of a depth the acknowledged messages that a killed server brings back", async () => {
    const server = await forTest(startNats());
    const { broker } = open(server.url);
    // A message that stays at the front of the stream makes holes of the others.
    await broker.publish([{ ...message("front"), queue: "other" }]);
    for (let round = 0; round < 20; round++) {
      await broker.publish(times(10, () => message("done")));
      await next(broker);
    }
    await server.restart();
    await eventually(() => broker.publish(times(10, () => message("done"))));
    await next(broker);
    // The consumer saves its place a moment later, and gives no sign of it.
    await setTimeout(1000);
    await server.kill();
    await server.restart();

    const drained = async () => {
      await broker.acknowledge(await broker.receive({ queues: [{ name: "q", max: 1000 }], max: 1000, wait: 0 }));
      return broker.depth([message("")]);
    };
    await eventually(async () => expect(await drained()).toEqual([0]));
  });

  test("starts afresh on a server that lost its data, and honours no version from before", async () => {
    const server = await forTest(startNats());
    const { store, broker } = open(server.url);
    const before = create("a", { list: "old" });
    await apply(store, before);
    await broker.publish([message("before")]);
    expect(await next(broker)).toEqual(["before"]);
    await server.kill();
    await rm(join(server.dir, "jetstream"), { recursive: true });
    await server.restart();

    await apply(open(server.url).store, create("a", { list: "new" }));
    await eventually(() => store.ping());
    expect(await store.commit([update(before)])).toEqual(["conflict"]);
    expect(await store.count("")).toEqual(new Map([["new", 1]]));
    await broker.publish([message("after")]);
    expect(await next(broker)).toEqual(["after"]);
  });

  test.each(["stream", "consumer"])("delivers again after its %s is deleted", async (what) => {
    const { url } = await forTest(startNats());
    const { broker } = open(url);
    await broker.publish([message("before")]);
    expect(await next(broker)).toEqual(["before"]);
    const operator = await operate(url);
    const [consumer] = await operator.consumers.list("baton_test_ready").next();
    if (what === "stream") await operator.streams.delete("baton_test_ready");
    else await operator.consumers.delete("baton_test_ready", consumer?.name ?? "");
    await eventually(() => broker.publish([message("after")]));
    expect(await next(broker)).toEqual(["after"]);
  });

  test("calls a write unknown when its answer is lost, and indexes it all the same", async () => {
    const server = await forTest(startNats());
    const proxy = await forTest(startProxy(server));
    const [{ store }, { store: witness }] = [open(proxy.url), open(server.url)];
    await store.ping();
    proxy.stall("replies");
    const committing = store.commit([create("a", { version: "v1", list: "l" })]);
    await expect.poll(() => versionsOf(witness, "a")).toEqual(["v1"]);
    proxy.cut();
    expect(await committing).toEqual(["unknown"]);
    expect(await keysIn(witness, "l")).toEqual(["a"]);
  });

  test("gives up on a connection that has gone silent, and makes another", async () => {
    const proxy = await forTest(startProxy(await forTest(startNats())));
    const { store } = open(proxy.url);
    await apply(store, create("a", { version: "v1" }));
    proxy.blackhole();
    await expect(store.ping()).rejects.toMatchObject({ code: "unavailable" });
    expect(await eventually(() => versionsOf(store, "a"))).toEqual(["v1"]);
  });

  test("says that a full server is full, and still reads", async () => {
    const { url } = await forTest(startNats());
    const { store } = open(url);
    await apply(store, create("a", { version: "v1" }));
    await (await operate(url)).streams.update("KV_baton_test", { max_bytes: 2000 });
    await expect(store.commit([create("b", { header: Buffer.alloc(3000) })])).rejects.toMatchObject({
      code: "resource_exhausted",
    });
    expect(await versionsOf(store, "a", "b")).toEqual(["v1", undefined]);
  });
});
