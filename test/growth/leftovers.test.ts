import { describe, expect, onTestFinished, test } from "vitest";
import { DAY } from "../../src/model/time.js";
import { stores } from "../compatibility/stores.js";
import { openEngineAt } from "../support/engine-at.js";

const range = (length) => Array.from({ length }, (_, index) => index);
const ATTACHED = Buffer.alloc(300, "x");

/** One record, which is the queue's, its place in the list of queues, and the format. */
const ONLY_THE_QUEUE = {
  sqlite: { "baton:format": 1, "baton:records": 1, "baton:lists": 1 },
  redis: { "baton:{0}:format": 1, "baton:{0}:records": 1, "baton:{0}:lists": 1, "baton:{0}:list:queues": 1 },
  nats: { KV_baton_baton: 1, baton_baton_index: 1 },
  postgres: { format: 1, records: 1, counts: 1 },
  mysql: { baton_format: 1, baton_records: 1, baton_counts: 1 },
};

/** Adds 500 tasks that will fail, and 25 that their failures will cancel. */
async function addMixture(api, queue) {
  const task = (more) => ({ name: "job", queue, payload: ATTACHED, maxRetries: 0, ...more });
  const plain = await api.addTasks(range(355).map(() => task()));
  await Promise.all([
    api.addTasks(range(80).map(() => task({ concurrency: { key: "tenant", limit: 10 } }))),
    api.addTasks(range(25).map((n) => task({ unique: { key: `${queue} ${n}`, window: n % 2 ? DAY : undefined } }))),
    api.addTasks(range(5).map((n) => task({ dependsOn: [plain[n].id] }))),
    ...range(20).map(() => api.addChain({ steps: [{ tasks: [task(), task()] }, { tasks: [task()] }] })),
  ]);
}

async function failAll(api, queues) {
  const ended = async () => (await api.listQueues()).every(({ counts }) => counts.failed + counts.cancelled === 525);
  for (;;) {
    const { attempts } = await api.claimTasks({ workerId: "w", queues, maxTasks: 1000, wait: 100 });
    await api.finishTasks(attempts.map(({ lease }) => ({ kind: "failure", lease, message: "boom" })));
    if (attempts.length === 0 && (await ended())) return api.retireWorker("w");
  }
}

describe.each(stores)("on $name", ({ name, start, dumper }) => {
  test("purging and retention leave nothing of failed tasks but their queue", { timeout: 180_000 }, async () => {
    const server = await start();
    onTestFinished(() => server.stop());
    let ahead = 0;
    const api = await openEngineAt({ url: server.url, now: () => Date.now() + ahead, lease: DAY, pollInterval: 250 });
    onTestFinished(() => api.close());
    const held = async () => {
      // Hints between processes are in a log of their own, which keeps only its last seconds.
      const counts = Object.entries(await dumper.count(server.url));
      return Object.fromEntries(counts.filter(([table]) => !/(hints|signals)$/.test(table)));
    };

    await api.updateQueue("expiring", { autoPause: { failures: 1000, rest: DAY } });
    await Promise.all([addMixture(api, "purged"), addMixture(api, "expiring")]);
    await failAll(api, ["purged", "expiring"]);
    expect(await api.purgeQueue("purged", ["failed", "cancelled"])).toBe(525);
    await api.deleteQueue("purged");
    expect(await held()).not.toEqual(ONLY_THE_QUEUE[name]);

    // Time goes on passing, since a record that is still needed when it falls due is looked at again later.
    const heldLater = () => ((ahead += 15 * DAY), held());
    await expect.poll(heldLater, { interval: 500, timeout: 90_000 }).toEqual(ONLY_THE_QUEUE[name]);
    expect(await api.listQueues()).toMatchObject([{ name: "expiring", settings: { autoPause: { failures: 1000 } } }]);
  });
});
