import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { KIB, MIB } from "../../model/limits.js";
import { SLOTS, type Store } from "../../ports/store.js";
import { AWKWARD_NAMES, times, type Checks } from "./subject.js";
import { apply, assertBytes, attachmentsOf, create, remove, update, versionsOf } from "./writes.js";

const text = (value: string): Uint8Array => Buffer.from(value);

export const recordChecks: Checks<Store> = {
  async "gets records in the order asked for, with repeats and gaps"(store) {
    const [a, b] = [create("a"), create("b")];
    await apply(store, a, b);
    const [first, second] = [a.next.version, b.next.version];
    assert.deepEqual(await versionsOf(store, "b", "missing", "a", "b"), [second, undefined, first, second]);
  },

  async "answers empty batches"(store) {
    assert.deepEqual([await store.get([]), await store.commit([]), await store.list([])], [[], [], []]);
    await store.hint([]);
  },

  async "shows every answered write to another handle at once"(store, open) {
    const other = await open();
    let write = create("a");
    for (let round = 0; round < 20; round++, write = update(write)) {
      await apply(store, write);
      assert.deepEqual(await versionsOf(other, "a"), [write.next.version]);
    }
  },

  async "applies or refuses each write of a commit on its own"(store) {
    const [taken, stale, kept, changed] = [create("taken"), create("stale"), create("kept"), create("changed")];
    await apply(store, taken, stale, kept, changed);
    const [change, fresh] = [update(changed), create("fresh")];
    const results = await store.commit([
      create("taken"),
      change,
      update(create("stale")),
      remove(create("kept")),
      fresh,
      update(create("absent")),
      remove(create("absent too")),
    ]);
    assert.deepEqual(results, ["conflict", "applied", "conflict", "conflict", "applied", "conflict", "conflict"]);
    assert.deepEqual(await versionsOf(store, "taken", "stale", "kept", "changed", "fresh", "absent"), [
      ...[taken, stale, kept, change, fresh].map(({ next }) => next.version),
      undefined,
    ]);
  },

  async "compares versions exactly"(store) {
    await apply(store, create("a", { version: "10a" }), create("b", { version: "10" }));
    for (const version of ["10A", "1", "10aa", "010", "1e1"]) {
      const writes = ["a", "b"].map((key) => update(create(key, { version })));
      assert.deepEqual(await store.commit(writes), ["conflict", "conflict"], version);
    }
    const longest = "-_".repeat(12);
    await apply(store, update(create("a", { version: "10a" }), { version: longest }));
    assert.deepEqual(await versionsOf(store, "a"), [longest]);
  },

  async "lets exactly one of many racing writes win"(store, open) {
    const handles = [store, await open(), await open()];
    const race = async (make: () => ReturnType<typeof create>): Promise<ReturnType<typeof create>> => {
      const entrants = [...handles, ...handles, ...handles].map((handle) => ({ handle, write: make() }));
      const results = await Promise.all(entrants.map(({ handle, write }) => handle.commit([write])));
      assert.deepEqual(results.flat().sort(), ["applied", ...times(8, () => "conflict")]);
      const winner = entrants[results.flat().indexOf("applied")]?.write;
      assert.ok(winner);
      assert.deepEqual(await attachmentsOf(store, "a"), { result: Buffer.from(winner.next.header).toString() });
      return winner;
    };
    const marked = (): object => {
      const header = text(randomBytes(8).toString("hex"));
      return { header, attachments: { result: header } };
    };
    let current = await race(() => create("a", marked()));
    for (let round = 0; round < 5; round++) current = await race(() => update(current, marked()));
  },

  async "leaves nothing of a deleted record, and never honours its version again"(store) {
    const first = create("a", { attachments: Object.fromEntries(SLOTS.map((slot) => [slot, text(slot)])) });
    await apply(store, first);
    await apply(store, remove(first));
    assert.deepEqual(await store.get([{ key: "a", slots: SLOTS }]), [undefined]);
    assert.deepEqual(await store.commit([update(first)]), ["conflict"]);
    await apply(store, create("a"));
    assert.deepEqual(await store.commit([remove(first)]), ["conflict"]);
    assert.deepEqual(await attachmentsOf(store, "a"), {});
  },

  async "keeps apart keys that differ in any way"(store) {
    const keys = [...AWKWARD_NAMES, "k".repeat(300), `${"k".repeat(299)}l`, "😀".repeat(75), ".".repeat(300)];
    const writes = keys.map((key) => create(key, { attachments: { payload: text(key) } }));
    await apply(store, ...writes);
    assert.deepEqual(
      await versionsOf(store, ...keys),
      writes.map(({ next }) => next.version),
    );
    for (const key of keys) assert.deepEqual(await attachmentsOf(store, key), { payload: key });
  },

  async "returns bytes as they went in, from the smallest to the largest"(store) {
    const everyByte = Uint8Array.from(times(256, (byte) => byte));
    const view = new Uint8Array(randomBytes(64)).subarray(7, 30);
    const small = [Uint8Array.of(0), everyByte, view].map((bytes) => ({ header: bytes, payload: bytes }));
    const largest = { header: randomBytes(512 * KIB), payload: randomBytes(4 * MIB) };
    for (const [index, { header, payload }] of [...small, largest].entries()) {
      await apply(store, create(String(index), { header, attachments: { payload, result: header } }));
      const [record] = await store.get([{ key: String(index), slots: SLOTS }]);
      assertBytes(record?.header, header);
      assertBytes(record?.attachments?.payload, payload);
      assertBytes(record?.attachments?.result, header);
    }
  },

  async "replaces, empties or keeps each slot as a write says"(store) {
    const first = create("a", { attachments: { payload: text("p"), result: text("r"), checkpoint: text("c") } });
    const second = update(first, { attachments: { result: text("r2"), checkpoint: null, fallback: text("f") } });
    for (const write of [first, second, update(second)]) await apply(store, write);
    assert.deepEqual(await attachmentsOf(store, "a"), { payload: "p", result: "r2", fallback: "f" });
    assert.deepEqual(await attachmentsOf(store, "a", ["result", "checkpoint"]), { result: "r2" });
    assert.deepEqual(await attachmentsOf(store, "a", []), {});
  },

  async "gives each read of a batch its own slots"(store) {
    await apply(store, create("a", { attachments: { payload: text("p"), result: text("r"), fallback: null } }));
    const records = await store.get([{ key: "a", slots: ["result"] }, { key: "a" }, { key: "a", slots: ["payload"] }]);
    const sizes = records.map((record) => SLOTS.filter((slot) => record?.attachments?.[slot]));
    assert.deepEqual(sizes, [["result"], [], ["payload"]]);
  },

  async "leaves attachments alone when a write conflicts"(store) {
    await apply(store, create("a", { attachments: { payload: text("p"), result: text("r") } }));
    const attachments = { payload: text("other"), result: null, checkpoint: text("other") };
    for (const write of [create("a", { attachments }), update(create("a"), { attachments }), remove(create("a"))]) {
      assert.deepEqual(await store.commit([write]), ["conflict"]);
    }
    assert.deepEqual(await attachmentsOf(store, "a"), { payload: "p", result: "r" });
  },

  async "reads attachments as of the version that it returns"(store, open) {
    const reader = await open();
    const state = (round: number): object => ({
      header: Uint8Array.of(round),
      attachments: { checkpoint: Buffer.alloc(20 * KIB, round) },
    });
    let write = create("a", state(0));
    await apply(store, write);
    const read = async (): Promise<void> => {
      for (let round = 0; round < 30; round++) {
        const [record] = await reader.get([{ key: "a", slots: ["checkpoint"] }]);
        assertBytes(record?.attachments?.checkpoint, Buffer.alloc(20 * KIB, record?.header[0]));
      }
    };
    const change = async (): Promise<void> => {
      for (let round = 1; round < 30; round++) await apply(store, (write = update(write, state(round))));
    };
    await Promise.all([read(), change()]);
  },

  async "takes 1,000 writes of 8 MiB in all, and reads them in one call"(store) {
    const payload = randomBytes(8 * KIB);
    const writes = times(1000, (index) =>
      create(`k${String(index)}`, { list: "l", dueAt: 1, attachments: { payload } }),
    );
    await apply(store, ...writes);
    const records = await store.get(writes.map(({ key }) => ({ key, slots: SLOTS })));
    assert.equal(records.length, 1000);
    for (const record of records) assertBytes(record?.attachments?.payload, payload);
    await apply(store, ...writes.map(remove));
  },

  async "answers many calls in flight, each with its own result"(store) {
    const roundTrip = async (index: number): Promise<void> => {
      const write = create(String(index));
      await apply(store, write);
      assert.deepEqual(await versionsOf(store, write.key), [write.next.version]);
    };
    await Promise.all(times(200, roundTrip));
  },
};
