import assert from "node:assert/strict";
import type { Entry, ListQuery, Store } from "../../ports/store.js";
import { AWKWARD_NAMES, becomes, times, type Checks } from "./subject.js";
import { apply, create, LATEST, remove, update } from "./writes.js";

function compare(a: Entry, b: Entry): number {
  return a.rank - b.rank || Buffer.compare(Buffer.from(a.key), Buffer.from(b.key));
}

const plain = (entries: readonly Entry[]): Entry[] => entries.map(({ rank, key }) => ({ rank, key }));

async function page(store: Store, query: Partial<ListQuery> = {}): Promise<Entry[]> {
  return plain((await store.list([{ list: "l", limit: 1001, ...query }])).flat());
}

async function due(store: Store, until = LATEST): Promise<Entry[]> {
  return plain(await store.due({ until, limit: 1000 }));
}

/** Puts each entry in the list "l" and in the due index, and waits until both show them. Returns them in order. */
async function index(store: Store, entries: readonly Entry[]): Promise<Entry[]> {
  const writes = entries.map(({ key, rank }) => create(key, { list: "l", rank, dueAt: rank }));
  for (let start = 0; start < writes.length; start += 1000) await apply(store, ...writes.slice(start, start + 1000));
  const sorted = entries.toSorted(compare);
  await becomes(() => page(store), sorted.slice(0, 1001));
  await becomes(() => due(store), sorted.slice(0, 1000));
  return sorted;
}

async function walk(limit: number, read: (after: Entry | undefined) => Promise<Entry[]>): Promise<Entry[]> {
  const all: Entry[] = [];
  for (let pages = 0; pages < 100; pages++) {
    const entries = await read(all.at(-1));
    assert.ok(entries.length <= limit, "A page was longer than its limit");
    all.push(...plain(entries));
    if (entries.length < limit) return all;
  }
  return assert.fail("The pages do not end");
}

async function assertWalks(store: Store, sorted: Entry[], limit: number): Promise<void> {
  const descending = true;
  await becomes(() => walk(limit, (after) => page(store, { limit, after })), sorted);
  await becomes(() => walk(limit, (after) => page(store, { limit, after, descending })), sorted.toReversed());
  await becomes(() => walk(limit, (after) => store.due({ until: LATEST, limit, after })), sorted);
}

export const indexChecks: Checks<Store> = {
  async "orders entries by rank, from 0 to 2^48"(store) {
    const ranks = [10, LATEST, 9, 0, LATEST - 1, 2 ** 32, 1_800_000_000_001, 1_800_000_000_000];
    const entries = ranks.map((rank, place) => ({ rank, key: `k${String(place)}` }));
    await assertWalks(store, await index(store, entries), 1);
  },

  async "orders equal ranks by the UTF-8 bytes of the key, page after page"(store) {
    const entries = [...AWKWARD_NAMES, "😀".repeat(75)].map((key) => ({ rank: 5, key }));
    await assertWalks(store, await index(store, [...entries, { rank: 4, key: "z" }, { rank: 6, key: "!" }]), 3);
  },

  async "pages through more entries than the largest page holds"(store) {
    const entries = times(1300, (place) => ({ rank: (place * 7) % 3, key: `k${String(place)}` }));
    await assertWalks(store, await index(store, entries), 400);
  },

  async "starts beyond a place where there is no record"(store) {
    const entries = [10, 20, 30].flatMap((rank) => ["b", "d"].map((key) => ({ rank, key: key + String(rank) })));
    const sorted = await index(store, entries);
    for (const after of [0, 15, 20, LATEST].flatMap((rank) => ["", "c", "z"].map((key) => ({ rank, key })))) {
      const later = sorted.filter((entry) => compare(entry, after) > 0);
      const earlier = sorted.filter((entry) => compare(entry, after) < 0).reverse();
      assert.deepEqual(await page(store, { after }), later);
      assert.deepEqual(await page(store, { after, descending: true }), earlier);
      assert.deepEqual(plain(await store.due({ until: LATEST, limit: 10, after })), later);
    }
  },

  async "gives what is due up to and including a time, and keeps it due"(store) {
    const entries = [99, 100, 101].map((rank) => ({ rank, key: String(rank) }));
    await apply(store, create("never", { rank: 1 }));
    await index(store, entries);
    assert.deepEqual(await due(store, 98), []);
    assert.deepEqual(await due(store, 100), entries.slice(0, 2));
    assert.deepEqual(await due(store, 100), entries.slice(0, 2));
    assert.deepEqual(await store.due({ until: 100, limit: 5, after: entries[1] }), []);
    assert.deepEqual(await store.due({ until: 99, limit: 5, after: entries[2] }), []);
  },

  async "follows a record through lists, ranks and due times, as seen by another handle"(store, open) {
    const other = await open();
    const view = async (): Promise<unknown> => ({
      lists: [await page(other, { list: "x" }), await page(other, { list: "y" })],
      due: await due(other),
      counts: await other.count(""),
    });
    const at = (rank: number | undefined): Entry[] => (rank === undefined ? [] : [{ rank, key: "a" }]);
    const moves = [{ dueAt: 7 }, {}, { rank: 2 }, { list: "y", dueAt: 0 }, { list: undefined }, { dueAt: undefined }];
    let write = create("a", { list: "x", rank: 1 });
    await apply(store, write);
    for (const move of [...moves, { list: "x", dueAt: 9 }]) {
      await apply(store, (write = update(write, move)));
      const { list, rank, dueAt } = write.next;
      await becomes(view, {
        lists: ["x", "y"].map((name) => at(name === list ? rank : undefined)),
        due: at(dueAt),
        counts: new Map(list === undefined ? [] : [[list, 1]]),
      });
    }
    await apply(store, remove(write));
    await becomes(view, { lists: [[], []], due: [], counts: new Map() });
  },

  async "leaves the indexes alone when a write conflicts"(store) {
    const place = { list: "l", rank: 1, dueAt: 1 };
    const elsewhere = { list: "m", rank: 2, dueAt: 2 };
    await apply(store, create("a", place));
    for (const write of [create("a", elsewhere), update(create("a", place), elsewhere), remove(create("a", place))]) {
      assert.deepEqual(await store.commit([write]), ["conflict"]);
    }
    await apply(store, create("b", place));
    const entries = ["a", "b"].map((key) => ({ rank: 1, key }));
    await becomes(() => Promise.all([page(store), due(store)]), [entries, entries]);
    await becomes(() => store.count(""), new Map([["l", 2]]));
  },

  async "indexes what a handle wrote just before it closed"(store, open) {
    const writer = await open();
    await apply(writer, create("a", { list: "l", rank: 3, dueAt: 3 }));
    await writer.close();
    await becomes(() => Promise.all([page(store), due(store)]), [[{ rank: 3, key: "a" }], [{ rank: 3, key: "a" }]]);
  },

  async "answers each query of a batch, and keeps apart lists whose names differ in any way"(store) {
    const names = [...AWKWARD_NAMES, "😀".repeat(75), ".".repeat(300)];
    await apply(store, ...names.map((list) => create(list, { list })));
    const queries = [...names, "empty"].map((list) => ({ list, limit: 2 }));
    await becomes(async () => (await store.list(queries)).map(plain), [...names.map((key) => [{ rank: 0, key }]), []]);
  },

  async "counts the lists that start with a prefix, taken literally"(store) {
    const names = [...AWKWARD_NAMES, "a😀", "a\u{10ffff}z"];
    const writes = names.flatMap((list, place) => times(1 + (place % 3), (n) => create(String(n) + list, { list })));
    await apply(store, ...writes, create("unlisted"));
    for (const prefix of ["", "nothing", ...AWKWARD_NAMES]) {
      const sizes = names.map((name, place) => [name, 1 + (place % 3)] as const);
      await becomes(() => store.count(prefix), new Map(sizes.filter(([name]) => name.startsWith(prefix))));
    }
  },

  async "counts a list that one commit empties and fills"(store) {
    const leaving = create("a", { list: "l" });
    await apply(store, leaving);
    await apply(store, create("b", { list: "l" }), update(leaving, { list: "m" }));
    await becomes(() => store.count(""), new Map(Object.entries({ l: 1, m: 1 })));
  },
};
