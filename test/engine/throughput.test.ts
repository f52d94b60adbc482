import { expect, onTestFinished, test } from "vitest";
import { memoryBackend } from "../../src/backends/memory/backend.js";
import { Engine } from "../../src/engine/engine.js";
import { ManualClock } from "../../src/testing/clock.js";
import { onEachBackend } from "./rig.js";

const NONE = { succeeded: 0, failed: 0, cancelled: 0, retrying: 0 };

onEachBackend("throughput", (it) => {
  it("sums every engine's outcomes by queue and state", async ({ api, open, takeOne, fail, succeed, expect }) => {
    const feed = (await open()).watchThroughput()[Symbol.asyncIterator]();
    expect((await feed.next()).value).toEqual({ period: 0, queues: [] });
    // Nothing says when another engine has heard the first question, but its first answer.
    const sums = new Map();
    const read = async () => {
      for (const { name, ...counts } of (await feed.next()).value.queues) {
        const sum = sums.get(name) ?? NONE;
        sums.set(name, Object.fromEntries(Object.entries(counts).map(([state, n]) => [state, sum[state] + n])));
      }
    };
    while (!(sums.get("probe")?.cancelled && sums.get("probe").succeeded)) {
      await api.cancelTask((await api.addTask({ name: "a", queue: "probe", delay: 60_000 })).id);
      await api.addTask({ name: "a", queue: "probe" });
      await succeed(await takeOne({ queues: ["probe"] }));
      await read();
    }

    const queue = "été 1:2";
    const take = () => takeOne({ queues: [queue] });
    await api.addTask({ name: "a", queue });
    await fail(await take(), { retryAfter: 0 });
    await succeed(await take());
    await api.addTask({ name: "a", queue });
    await fail(await take(), { permanent: true });
    await api.cancelTask((await api.addTask({ name: "a", queue })).id);
    while (!(sums.get(queue)?.cancelled && sums.get(queue).failed)) await read();
    expect(sums.get(queue)).toEqual({ succeeded: 1, failed: 1, cancelled: 1, retrying: 1 });
    await feed.return();
  });
});

/** A server's engine and a worker's on a clock that the test moves, with the hints that each has sent. */
async function twoEngines() {
  const clock = new ManualClock(Date.UTC(2030, 0));
  const backend = memoryBackend({ clock });
  const open = async (sent) => {
    const store = backend.store({ publishing: false });
    const hint = (hints) => (sent.push(...hints), store.hint(hints));
    const engine = await Engine.open({ store: { ...store, hint }, broker: backend.broker(), clock });
    onTestFinished(() => engine.close());
    return engine;
  };
  const hints = { server: [], worker: [] };
  const [server, worker] = [await open(hints.server), await open(hints.worker)];
  const settle = async () => {
    while (!(await clock.isQuietForATurn()));
  };
  return {
    worker,
    hints,
    async pass(time) {
      const until = clock.now() + time;
      do await settle();
      while (clock.step(until));
    },
    async run(count) {
      await worker.addTasks(Array(count).fill({ name: "a" }));
      const { attempts } = await worker.claimTasks({ workerId: "w", maxTasks: count });
      await worker.finishTasks(attempts.map(({ lease }) => ({ kind: "success", lease })));
    },
    async listen() {
      const leave = new AbortController();
      const heard = [];
      void (async () => {
        for await (const { period, queues } of server.watchThroughput({ signal: leave.signal })) {
          if (period > 0) heard.push([period, queues[0]?.succeeded ?? 0]);
        }
      })();
      await settle();
      return { heard, leave: () => leave.abort() };
    },
  };
}

test("a worker sends one hint a second, whatever its rate and however many listen", async () => {
  const { hints, pass, run, listen } = await twoEngines();
  const listeners = [await listen(), await listen(), await listen()];
  for (const count of [1, 500, 20]) {
    await run(count);
    await pass(1000);
  }
  await pass(1500);
  for (const { heard } of listeners) expect(heard).toEqual([1, 500, 20, 0].map((count) => [1000, count]));
  expect([hints.worker.length, hints.server.length]).toEqual([3, 5]);
});

test("nothing is sent while nobody listens, and what happens meanwhile is not told to the next listener", async () => {
  const { hints, pass, run, listen } = await twoEngines();
  await run(5);
  await pass(3000);
  expect(hints).toEqual({ server: [], worker: [] });

  (await listen()).leave();
  await run(5);
  await pass(5000);
  expect([hints.worker.length, hints.server.length]).toEqual([0, 1]);

  const { heard } = await listen();
  await run(2);
  await pass(1500);
  expect([heard, hints.worker.length]).toEqual([[[1000, 2]], 1]);
});

test("a worker that closes tells its last counts", async () => {
  const { worker, pass, run, listen } = await twoEngines();
  const { heard } = await listen();
  await pass(1600);
  await run(3);
  await worker.close();
  await pass(1000);
  expect(heard.map(([, count]) => count)).toEqual([0, 3]);
});
