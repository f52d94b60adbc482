import assert from "node:assert/strict";
import { HOUR, MINUTE } from "../../model/time.js";
import type { Store, Write } from "../../ports/store.js";
import { indexChecks } from "./store-indexes.js";
import { recordChecks } from "./store-records.js";
import { assertUnavailable, AWKWARD_NAMES, becomes, casesOf, duringOutage, eventually } from "./subject.js";
import { promptly, times, type Checks, type ConformanceCase, type Subject } from "./subject.js";
import { apply, attachmentsOf, create, LATEST, versionsOf } from "./writes.js";

/** A transaction of the user's, on the store's database. */
export interface UserTransaction {
  /** What `createWithin` is given. */
  readonly connection: unknown;
  /** Commits or rolls back, and frees the connection. */
  end(how: "commit" | "rollback"): unknown;
}

export interface StoreSubject extends Subject<Store> {
  /** Set it if `open` gives stores that have a `broker`. */
  readonly publishing?: boolean;
  /** Give it if the store has `createWithin`. */
  readonly begin?: () => UserTransaction | Promise<UserTransaction>;
}

/** The contract of `Store`, as cases for any test runner. Run them one at a time. */
export function storeConformance(subject: StoreSubject): ConformanceCase[] {
  return casesOf(subject, {
    ...recordChecks,
    ...indexChecks,
    ...handleChecks,
    ...(subject.publishing && publishingChecks),
    ...(subject.begin && transactionChecks(subject.begin)),
    ...(subject.outage && outageChecks(subject.outage)),
  });
}

async function listenTo(store: Store): Promise<Set<string>> {
  const heard = new Set<string>();
  store.listen((hint) => heard.add(hint));
  await store.ping();
  return heard;
}

const handleChecks: Checks<Store> = {
  async "tells every other handle each hint, unchanged"(store, open) {
    const listeners = [await listenTo(await open()), await listenTo(await open())];
    const hints = [...AWKWARD_NAMES, "😀".repeat(250)];
    await store.hint(hints);
    for (const heard of listeners) await becomes(() => heard, new Set(hints));
  },

  async "carries 1,000 hints of 1,000 bytes in one call"(store, open) {
    const heard = await listenTo(await open());
    const hints = times(1000, (index) => String(index).padEnd(1000, "x"));
    await store.hint(hints);
    await becomes(() => hints.filter((hint) => heard.has(hint)).length, 1000);
  },

  async "keeps namespaces apart"(store, open) {
    const neighbour = await open("neighbour");
    const [heardHere, heardThere] = [await listenTo(await open()), await listenTo(neighbour)];
    await apply(store, create("a", { list: "l", dueAt: 1 }));
    await store.hint(["here"]);
    await becomes(() => store.count(""), new Map([["l", 1]]));
    await becomes(() => heardHere, new Set(["here"]));
    await (await open("neighbour")).hint(["there"]);
    await becomes(() => heardThere, new Set(["there"]));
    assert.deepEqual(await versionsOf(neighbour, "a"), [undefined]);
    assert.deepEqual(await neighbour.due({ until: LATEST, limit: 1 }), []);
    assert.deepEqual(await neighbour.list([{ list: "l", limit: 1 }]), [[]]);
    assert.deepEqual(await neighbour.count(""), new Map());
  },

  async "reports the time in whole milliseconds, if it has a clock"(store) {
    const now = await store.ping();
    assert.ok(now === undefined || (Number.isInteger(now) && Math.abs(now - Date.now()) < HOUR), String(now));
  },

  async "closes any number of times, then refuses calls and hears nothing, while other handles go on"(store, open) {
    const [sender, heardByOpen, heardByClosed] = [await open(), await listenTo(await open()), await listenTo(store)];
    await promptly(Promise.all([store.close(), store.close()]));
    await store.close();
    await assert.rejects(promptly(store.commit([create("a")])), { name: "BatonError" });
    await apply(sender, create("a"));
    await sender.hint(["late"]);
    await becomes(() => heardByOpen, new Set(["late"]));
    assert.equal(heardByClosed.size, 0);
  },
};

const publishingChecks: Checks<Store> = {
  async "publishes the messages of applied writes, in order, and wakes a waiting receive"(store, open) {
    const { broker } = await open();
    assert.ok(broker);
    const announced = (key: string): Write => ({ ...create(key), message: { queue: "q", priority: 2, body: key } });
    const request = { queues: [{ name: "q", max: 10 }], max: 10, wait: MINUTE };
    await apply(store, create("taken"));
    const waiting = broker.receive(request);
    const results = await store.commit(["c", "taken", "a", "b"].map(announced));
    assert.deepEqual(results, ["applied", "conflict", "applied", "applied"]);
    const deliveries = await promptly(waiting);
    while (deliveries.length < 3) deliveries.push(...(await promptly(broker.receive(request))));
    assert.deepEqual(
      deliveries.map(({ queue, priority, body }) => [queue, priority, body]),
      ["c", "a", "b"].map((body) => ["q", 2, body]),
    );
    assert.deepEqual(await broker.receive({ ...request, wait: 0 }), []);
  },
};

function transactionChecks(begin: NonNullable<StoreSubject["begin"]>): Checks<Store> {
  const within = async (how: "commit" | "rollback", work: (connection: unknown) => unknown): Promise<void> => {
    const transaction = await begin();
    try {
      await work(transaction.connection);
    } finally {
      await transaction.end(how);
    }
  };
  return {
    async "creates records and sends hints only if the user's transaction commits"(store, open) {
      const other = await open();
      const heard = await listenTo(other);
      for (const how of ["rollback", "commit"] as const) {
        await within(how, async (connection) => {
          const write = create(how, { list: "l", dueAt: 1, attachments: { payload: Buffer.from("p") } });
          assert.deepEqual(await store.createWithin?.(connection, [write], [how]), ["applied"]);
          assert.deepEqual(await versionsOf(other, how), [undefined]);
        });
      }
      await becomes(() => heard, new Set(["commit"]));
      await becomes(() => other.count(""), new Map([["l", 1]]));
      assert.deepEqual(await versionsOf(other, "rollback"), [undefined]);
      assert.deepEqual(await attachmentsOf(other, "commit"), { payload: "p" });
    },

    async "leaves the user's transaction usable after a conflict"(store) {
      const [taken, fresh] = [create("taken"), create("fresh")];
      await apply(store, taken);
      await within("commit", async (connection) => {
        assert.deepEqual(await store.createWithin?.(connection, [create("taken")], []), ["conflict"]);
        assert.deepEqual(await store.createWithin?.(connection, [fresh], []), ["applied"]);
      });
      assert.deepEqual(await versionsOf(store, "taken", "fresh"), [taken.next.version, fresh.next.version]);
    },

    async "refuses anything but its driver's connection as a transaction"(store) {
      for (const stranger of [undefined, null, "transaction", {}]) {
        await assert.rejects(async () => store.createWithin?.(stranger, [create("a")], []), {
          code: "invalid_argument",
        });
      }
      assert.deepEqual(await versionsOf(store, "a"), [undefined]);
    },
  };
}

function outageChecks(outage: NonNullable<StoreSubject["outage"]>): Checks<Store> {
  return {
    async "fails fast while its server is away, never sends those calls, and comes back by itself"(store, open) {
      const heard = await listenTo(store);
      await duringOutage(outage, store, async () => {
        await assertUnavailable(store.commit([create("a")]));
        await assertUnavailable(store.get([{ key: "a" }]));
      });
      await apply(store, create("b"));
      assert.deepEqual(await versionsOf(store, "a"), [undefined]);
      const sender = await open();
      await eventually(async () => {
        await sender.hint(["back"]);
        assert.ok(heard.has("back"));
      });
    },

    async "closes while its server is away"(store, open) {
      const closing = await open();
      await listenTo(closing);
      await duringOutage(outage, store, () => promptly(closing.close()));
    },
  };
}
