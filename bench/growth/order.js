// Whether a backlog holds up the tasks that should pass it.
import { setTimeout as sleep } from "node:timers/promises";
import { median, whole } from "./figures.js";
import { addAll, job } from "./filling.js";

const CONCURRENCY = 100;
const ROUNDS = 3;

/** A queue whose worker never ends the first task of a key, with `held` tasks behind that one. */
async function openQueue(site, held) {
  const baton = await site.connect(await site.backend());
  await addAll(baton.api, 1 + held, job({ name: "tenant", concurrency: { key: "tenant" } }));
  const { attempts } = await baton.api.claimTasks({ workerId: "holder", wait: 60_000 });
  return { baton, rates: [], renew: () => baton.api.heartbeat([{ lease: attempts[0].lease }]) };
}

async function drainRate(baton, count) {
  await addAll(baton.api, count, job());
  const start = performance.now();
  let left = count;
  let worker;
  await new Promise((resolve) => {
    worker = baton.work({ job: () => void (--left === 0 && resolve()) }, { concurrency: CONCURRENCY });
  });
  await worker.close();
  return count / ((performance.now() - start) / 1000);
}

async function* held(site) {
  const count = site.sized(100_000);
  const [behind, usual] = [await openQueue(site, count), await openQueue(site, 0)];
  const renewing = setInterval(() => void Promise.allSettled([behind.renew(), usual.renew()]), 1000);
  try {
    for (let round = 0; round <= ROUNDS; round++) {
      for (const { baton, rates } of [usual, behind]) rates.push(await drainRate(baton, site.sized(20_000)));
    }
  } finally {
    clearInterval(renewing);
  }
  const [{ counts }] = await behind.baton.api.listQueues();
  if (counts.waiting !== count) throw new Error(`${counts.waiting} of ${count} tasks were held`);
  // The first round warms up.
  const [rate, usualRate] = [behind, usual].map(({ rates }) => Math.round(median(rates.slice(1))));
  const result = `${Math.round((100 * rate) / usualRate)}% (${whole(rate)} against ${whole(usualRate)} a second)`;
  yield [`${whole(count)} tasks held behind one key`, "Drain rate of other tasks, against usual", result];
}

/** Counts from when the add is answered. A faster worker holds more tasks ahead, so it is tried at two speeds. */
async function* critical(site) {
  const count = site.sized(100_000);
  const url = await site.backend();
  const [producer, consumer] = [await site.connect(url), await site.connect(url)];
  const warmUp = Math.ceil(count / 200);
  await addAll(producer.api, count + 2 * warmUp, job({ priority: "bulk" }));
  for (const [speed, run] of [
    ["10 ms", () => sleep(10)],
    ["no time", () => undefined],
  ]) {
    let started = 0;
    let worker;
    await new Promise((resolve) => {
      const bulk = () => (++started === warmUp && resolve(), run());
      worker = consumer.work({ job: bulk, urgent: () => started }, { concurrency: 10 });
    });
    const task = await producer.add("urgent", undefined, { priority: "critical" });
    const before = started;
    const passedBy = Math.max(0, (await task.result()) - before);
    await worker.close();
    const measure = `Bulk tasks that start first, on 10 slots, if each takes ${speed}`;
    yield [`A critical task behind ${whole(count)} bulk ones`, measure, whole(passedBy)];
  }
}

export const orderCases = { held, critical };
