import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { Bucket } from "../../../src/backends/nats/bucket.js";
import type { Store } from "../../../src/ports/store.js";
import { times } from "../../../src/testing/conformance/subject.js";
import { apply, attachmentsOf, create, remove, update, type Put } from "../../../src/testing/conformance/writes.js";
import { freshNamespace, hasBackend } from "../../support/backends.js";
import { startProxy } from "../../support/proxy.js";
import { startNats, type TestServer } from "../../support/servers.js";
import { forTest, keysIn, messagesIn, open, operate } from "./rig.js";

describe.runIf(hasBackend("nats"))("the index and its housekeeping", () => {
  let server: TestServer;
  beforeAll(async () => void (server = await startNats()));
  afterAll(() => server.stop());
  afterEach(() => void vi.useRealTimers());

  async function setUp() {
    const namespace = freshNamespace();
    const operator = await operate(server.url);
    const [bucket, index] = [`KV_baton_${namespace}`, `baton_${namespace}_index`];
    const sizes = async () => ({
      bucket: await messagesIn(operator, bucket),
      index: await messagesIn(operator, index),
    });
    const { store } = open(server.url, namespace);
    await store.ping();
    return { namespace, operator, bucket, index, store, sizes };
  }

  async function fill(store: Store, count: number): Promise<Put[]> {
    const puts = times(count, (rank) => create(`k${String(rank)}`, { list: "l", rank, dueAt: rank }));
    await apply(store, ...puts);
    expect(await store.count("")).toEqual(new Map([["l", count]]));
    return puts;
  }

  /** A reader gives up after some seconds, and whether those suffice depends on the machine. */
  function countOnceIndexed(store: Store): Promise<Map<string, number>> {
    return store.count("").catch((error) => {
      if (!/is still indexing/.test(error.message)) throw error;
      return countOnceIndexed(store);
    });
  }

  /** Lets every upload's time run out. */
  function skipAhead(): void {
    if (!vi.isFakeTimers()) vi.useFakeTimers({ toFake: ["Date"] });
    vi.setSystemTime(Date.now() + 60_000);
  }

  test("stays exact while several processes write and index at once", async () => {
    const { namespace, store } = await setUp();
    const writers = times(3, async (writer) => {
      const own = open(server.url, namespace).store;
      let puts = times(300, (n) => create(`${String(writer)}/${String(n)}`, { list: "0", rank: n }));
      await apply(own, ...puts);
      for (let round = 1; round <= 12; round++) {
        const [gone, kept] = [puts.slice(0, 10), puts.slice(10)];
        puts = kept.map((put, n) => update(put, { list: String((n * round) % 7), rank: round, dueAt: n + round }));
        await apply(own, ...gone.map(remove), ...puts);
        if ((round + writer) % 3 === 0) await countOnceIndexed(own);
      }
      return puts;
    });
    const puts = (await Promise.all(writers)).flat();
    const counts = await countOnceIndexed(store);
    for (const list of times(7, String)) {
      const keys = puts.filter(({ next }) => next.list === list).map(({ key }) => key);
      expect(await keysIn(store, list)).toEqual(keys.sort());
      expect(counts.get(list)).toBe(keys.length);
    }
    expect(await store.due({ until: 1000, limit: 1000 })).toHaveLength(puts.length);
  });

  test("keeps one entry for a record that changes far faster than it is indexed", async () => {
    const { store } = await setUp();
    const list = "é".repeat(150);
    let put = create("hot", { list });
    await apply(store, put);
    for (let rank = 1; rank <= 400; rank++) await apply(store, (put = update(put, { rank, dueAt: rank })));
    expect(await store.list([{ list, limit: 10 }])).toEqual([[{ key: "hot", rank: 400 }]]);
    expect(await store.due({ until: 1000, limit: 10 })).toEqual([{ key: "hot", rank: 400 }]);
  });

  test("shrinks to one message once every record is deleted, though nobody reads", async () => {
    const { store, sizes } = await setUp();
    const attachments = { payload: Buffer.alloc(600_000, 1) };
    const puts = (await fill(store, 1000)).map((put, n) => update(put, n < 3 ? { attachments } : {}));
    await apply(store, ...puts);
    expect(await store.commit([create("k1", { attachments })])).toEqual(["conflict"]);
    await apply(store, ...puts.map(remove));
    await expect.poll(sizes).toEqual({ bucket: 0, index: 1 });
  });

  test("does not pass over a replaced message that the server refuses to remove", async () => {
    const { operator, bucket, store } = await setUp();
    const [put] = await fill(store, 1);
    await operator.streams.update(bucket, { deny_delete: true } as object);
    await apply(store, update(put, { rank: 2 }));
    await expect(store.count("")).rejects.toThrow(/refused a call on KV_\S+ message delete not permitted/);
  });

  test("tells what it knows to be due while slow removals hold it back", async () => {
    const { store } = await setUp();
    const [put] = await fill(store, 1);
    let release;
    const gate = new Promise((resolve) => (release = resolve));
    const { remove: removeNow } = Bucket.prototype;
    const held = vi.spyOn(Bucket.prototype, "remove").mockImplementation(async function (sequences) {
      if (sequences.length > 0) await gate;
      return removeNow.call(this, sequences);
    });
    onTestFinished(() => (release(), held.mockRestore()));
    await apply(store, update(put, { dueAt: 5 }));
    await expect.poll(() => held.mock.calls.some(([sequences]) => sequences.length > 0)).toBe(true);
    await apply(store, create("later", { dueAt: 6 }));
    const due = () => store.due({ until: 9, limit: 9 });
    expect(await due()).toEqual([{ key: "k0", rank: 0 }]);
    release();
    await expect.poll(due).toHaveLength(2);
  });

  test("finishes the housekeeping of a process that went away", async () => {
    const { namespace, store, sizes } = await setUp();
    await apply(store, ...(await fill(store, 500)).map(remove));
    await store.count("");
    await store.close();
    await open(server.url, namespace).store.due({ until: 0, limit: 1 });
    await expect.poll(sizes).toEqual({ bucket: 0, index: 1 });
  });

  /** Starts to replace an attachment, through a proxy that holds back the receipt for its chunk. */
  async function stallUpload() {
    const place = await setUp();
    const proxy = await forTest(startProxy(server));
    const uploader = open(proxy.url, place.namespace).store;
    const put = create("a", { attachments: { payload: Buffer.from("old") } });
    await apply(uploader, put);
    await uploader.count("");
    await expect.poll(place.sizes).toEqual({ bucket: 2, index: 1 });
    proxy.stall("replies");
    const committing = uploader.commit([update(put, { attachments: { payload: Buffer.from("new") } })]);
    await expect.poll(place.sizes).toMatchObject({ bucket: 3 });
    await place.store.count("");
    return { ...place, proxy, committing };
  }

  test("clears away the chunks of a writer that died before its record", async () => {
    const { store, sizes, proxy, committing } = await stallUpload();
    proxy.cut();
    await expect(committing).rejects.toMatchObject({ code: "unavailable" });
    skipAhead();
    await expect.poll(sizes).toEqual({ bucket: 2, index: 1 });
    expect(await attachmentsOf(store, "a")).toEqual({ payload: "old" });
  });

  test("has a writer that was only slow upload again what was cleared away", async () => {
    const { store, sizes, proxy, committing } = await stallUpload();
    skipAhead();
    // One pass moves the record on and clears the upload, and the next removes the message that it moved on from.
    await store.count("");
    await store.count("");
    expect(await sizes()).toMatchObject({ bucket: 2 });
    proxy.heal();
    expect(await committing).toEqual(["applied"]);
    expect(await attachmentsOf(store, "a")).toEqual({ payload: "new" });
  });

  test("clears away the reservation of a record that was never made", async () => {
    const { namespace, store, sizes } = await setUp();
    const proxy = await forTest(startProxy(server));
    const uploader = open(proxy.url, namespace).store;
    await uploader.ping();
    proxy.stall("replies");
    const committing = uploader.commit([create("a", { attachments: { payload: Buffer.from("x") } })]);
    await expect.poll(sizes).toMatchObject({ bucket: 1 });
    proxy.cut();
    await expect(committing).rejects.toMatchObject({ code: "unavailable" });
    await store.count("");
    skipAhead();
    await expect.poll(sizes).toEqual({ bucket: 0, index: 1 });
  });

  test.each(["deleted", "purged", "missing a page"])("is rebuilt from the records when it is %s", async (damage) => {
    const { namespace, operator, index, store, sizes } = await setUp();
    const puts = await fill(store, 600);
    await store.count("");
    const before = await sizes();
    await store.close();
    if (damage === "deleted") await operator.streams.delete(index);
    else if (damage === "purged") await operator.streams.purge(index);
    else await operator.streams.purge(index, { filter: `baton.${namespace}.index.page`, keep: 1 });
    expect(await keysIn(open(server.url, namespace).store, "l")).toEqual(puts.map(({ key }) => key));
    await expect.poll(sizes).toEqual(before);
  });

  test.each(["delete", "purge"] as const)("forgets the records that an operator's %s took", async (wipe) => {
    const { operator, bucket, store, sizes } = await setUp();
    const stale = (await fill(store, 600)).slice(0, 1).map((put) => update(put));
    await operator.streams[wipe](bucket);
    await expect.poll(() => store.commit(stale)).toEqual(["conflict"]);
    await apply(store, create("new", { list: "l" }));
    expect(await keysIn(store, "l")).toEqual(["new"]);
    await expect.poll(sizes).toEqual({ bucket: 1, index: 1 });
  });
});
