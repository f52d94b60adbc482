import { expect, test } from "vitest";
import { memoryBackend } from "../../src/backends/memory/backend.js";
import type { Broker } from "../../src/ports/broker.js";
import type { Store } from "../../src/ports/store.js";
import { brokerConformance, storeConformance, type ConformanceCase } from "../../src/testing/conformance/index.js";

async function expectCaught(cases: ConformanceCase[], by: string) {
  const { run } = cases.find(({ name }) => name.startsWith(by)) ?? expect.unreachable();
  await expect(run()).rejects.toMatchObject({ code: "ERR_ASSERTION" });
}

const lower = <T extends { key: string }>(item: T) => ({ ...item, key: item.key.toLowerCase() });

test.each<[string, string, (store: Store) => Partial<Store>]>([
  [
    "hides conflicts",
    "lets exactly one",
    (store) => ({ commit: async (writes) => (await store.commit(writes)).fill("applied") }),
  ],
  [
    "ignores case",
    "keeps apart keys",
    (store) => ({ commit: (writes) => store.commit(writes.map(lower)), get: (reads) => store.get(reads.map(lower)) }),
  ],
  [
    "leaves out what is due this very millisecond",
    "gives what is due",
    (store) => ({ due: (query) => store.due({ ...query, until: query.until - 1 }) }),
  ],
])("the suite catches a store that %s", async (_fault, by, plant) => {
  const backend = memoryBackend();
  const open = () => {
    const store = backend.store({ publishing: false });
    return { ...store, ...plant(store) };
  };
  await expectCaught(storeConformance({ open }), by);
});

test.each<[string, string, (broker: Broker) => Partial<Broker>]>([
  ["reorders", "delivers each message once", (broker) => ({ publish: (sent) => broker.publish(sent.toReversed()) })],
  ["never waits", "answers with nothing", (broker) => ({ receive: (asked) => broker.receive({ ...asked, wait: 0 }) })],
])("the suite catches a broker that %s", async (_fault, by, plant) => {
  const backend = memoryBackend();
  const open = () => {
    const broker = backend.broker();
    return { ...broker, ...plant(broker) };
  };
  await expectCaught(brokerConformance({ open }), by);
});
