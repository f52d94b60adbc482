// What is measured. Each workload gets an open system, and answers with its figures.
import { randomBytes } from "node:crypto";
import { performance } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";

const range = (length, from = 0) => Array.from({ length }, (_, index) => from + index);
const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];

/** Payloads of about `bytes` as JSON. They are random, so compression gains little. */
function payloads(bytes = 100) {
  const text = randomBytes(bytes)
    .toString("base64url")
    .slice(0, bytes - 20);
  return (n) => ({ n, text });
}

/** Checks that each task runs exactly once, and that each outcome is stored. */
function ledger(system, count) {
  const runs = new Uint8Array(count);
  let left = count;
  let allRan;
  const ran = new Promise((resolve) => (allRan = resolve));
  return {
    note(n) {
      if (runs[n]++ === 0 && --left === 0) allRan();
    },
    async stored() {
      await ran;
      while (!(await system.isDrained())) await sleep(1);
    },
    async check() {
      const repeated = runs.findIndex((times) => times !== 1);
      if (repeated >= 0) throw new Error(`task ${repeated} ran ${runs[repeated]} times`);
      // A store's counts may trail.
      for (let tries = 0; system.kept && (await system.kept()) !== count; tries++) {
        if (tries === 50) throw new Error(`${await system.kept()} of ${count} results were kept`);
        await sleep(100);
      }
    },
  };
}

async function perSecond(count, work) {
  const start = performance.now();
  await work();
  return count / ((performance.now() - start) / 1000);
}

async function inFlight(width, count, call) {
  let next = 0;
  await Promise.all(
    range(width).map(async () => {
      while (next < count) await call(next++);
    }),
  );
}

async function fill(system, { count, bytes, queues = 1 }) {
  const payload = payloads(bytes);
  const size = Math.max(1, Math.min(1000, Math.floor(count / queues), Math.floor(8e6 / (bytes ?? 100))));
  for (let from = 0; from < count; from += size) {
    await system.addMany(range(Math.min(size, count - from), from).map(payload), (from / size) % queues);
  }
}

/** From starting the worker until the last outcome is stored. */
async function timeDrain(system, { count, concurrency, longestWait }) {
  const book = ledger(system, count);
  const handle = ({ n }) => {
    book.note(n);
    return longestWait ? sleep((n * 37) % (longestWait + 1), n) : n;
  };
  const rate = await perSecond(count, () => {
    system.work(concurrency, handle);
    return book.stored();
  });
  await book.check();
  return rate;
}

async function drain(system, options) {
  await fill(system, options);
  return { "per second": await timeDrain(system, options) };
}

async function add(system, { count, width }) {
  const payload = payloads();
  return { "per second": await perSecond(count, () => inFlight(width, count, (n) => system.add(payload(n)))) };
}

async function addBatches(system, options) {
  return { "per second": await perSecond(options.count, () => fill(system, options)) };
}

async function chains(system, { count, concurrency }) {
  const payload = payloads();
  await inFlight(100, count, (n) => system.addChain(range(5, n * 5).map(payload)));
  return { "per second": (await timeDrain(system, { count: count * 5, concurrency })) / 5 };
}

/** One task at a time, to an idle worker. With `delay`, how late each starts. */
async function latency(system, { count, delay }) {
  const payload = payloads();
  const book = ledger(system, count);
  const dueAt = [];
  const waits = [];
  system.work(10, ({ n }) => {
    waits.push(performance.now() - dueAt[n]);
    book.note(n);
    return n;
  });
  await sleep(200);
  for (const n of range(count)) {
    dueAt[n] = performance.now() + (delay ?? 0);
    await system.add(payload(n), delay);
    await sleep(delay ? 17 : 3);
  }
  await book.stored();
  await book.check();
  return { "p50 ms": percentile(waits, 0.5), "p99 ms": percentile(waits, 0.99) };
}

async function memory(system, options) {
  const redis = new Redis(options.url);
  const used = async () => Number(/used_memory:(\d+)/.exec(await redis.info("memory"))[1]);
  const before = await used();
  await drain(system, options);
  await system.close();
  const bytes = ((await used()) - before) / options.count;
  redis.disconnect();
  return { bytes };
}

export const workloads = { drain, add, addBatches, chains, latency, memory };
