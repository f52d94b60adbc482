import { setTimeout as sleep } from "node:timers/promises";
import BeeQueue from "bee-queue";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import type { Api } from "../../src/api/api.js";
import { startProcess } from "../support/processes.js";
import { apiForTest, outputOf, redisForTest, runRuby, startBridge, text } from "./programs.js";

const JOBS = 10_000;
const numbers = Array.from({ length: JOBS }, (_, n) => n);

/** Jobs come in identical pairs, and every tenth is for later where the format has that. */
const BRIDGES = [
  {
    kind: "list",
    source: "mail",
    payloadOf: (n: number) => `${n >> 1}`,
    async fill(url: string) {
      const input = numbers.map((n) => `rpush mail ${n >> 1}\n`).join("");
      await outputOf(startProcess("redis-cli", ["-u", url], { input }));
    },
  },
  {
    kind: "sidekiq",
    source: "queue:mail",
    payloadOf: (n: number) => `[${n >> 1}]`,
    async fill(url: string) {
      const each = "n % 10 == 0 ? Mailer.perform_in(0.5, n / 2) : Mailer.perform_async(n / 2)";
      await runRuby(`${JOBS}.times { |n| ${each} }`, { REDIS_URL: url });
    },
  },
  {
    kind: "bee-queue",
    source: "bq:mail",
    payloadOf: (n: number) => `{"n":${n >> 1}}`,
    async fill(url: string) {
      const queue = new BeeQueue("mail", { redis: { url }, isWorker: false, getEvents: false, storeJobs: false });
      const jobs = numbers.map((n) => queue.createJob({ n: n >> 1 }).delayUntil(n % 10 ? 0 : Date.now() + 500));
      expect((await queue.saveAll(jobs)).size).toBe(0);
      await queue.close();
    },
  },
];

/** Runs every task as soon as it is there, as a worker would, and keeps the payloads. */
function runTasks(api: Api) {
  const ran = new Map<string, string>();
  const stop = new AbortController();
  const working = (async () => {
    while (!stop.signal.aborted) {
      const { attempts } = await api.claimTasks({ workerId: "w", queues: ["mail"], maxTasks: 500, wait: 500 });
      for (const { taskId, payload } of attempts) ran.set(taskId, text(payload));
      await api.finishTasks(attempts.map(({ lease }) => ({ lease, kind: "success" })));
    }
  })();
  onTestFinished(() => (stop.abort(), working));
  return ran;
}

test.each(BRIDGES)("10,000 jobs through two $kind bridges that keep being killed are 10,000 tasks", async (bridge) => {
  const [from, backend] = await Promise.all([redisForTest(), redisForTest()]);
  const redis = new Redis(from.url);
  onTestFinished(() => redis.disconnect());
  const api = await apiForTest({ backend: backend.url });
  await bridge.fill(from.url);
  const ran = runTasks(api);

  const ends = new Map<string, number>();
  const listener = redis.duplicate();
  onTestFinished(() => listener.disconnect());
  await listener.subscribe("bq:mail:events");
  listener.on("message", (_, event) => ends.set(event, (ends.get(event) ?? 0) + 1));

  const held = `baton-bridge:held:${bridge.source}`;
  const unfinished = ["mail", "queue:mail", "schedule", "bq:mail:waiting", "bq:mail:delayed", held];
  const isBusy = async () => (await redis.exists(unfinished)) > 0;
  const flags = ["--from", from.url, "--backend", backend.url, "--recover-after", "300ms", "--log-level", "debug"];
  const start = () => startBridge([bridge.kind, "mail", ...flags]);
  const logs: string[] = [];
  const killAgainAndAgain = async () => {
    while (await isBusy()) {
      const victim = await start();
      // Each gets to finish a batch if there is one, and then dies within as long again, however fast the machine is.
      const startedAt = performance.now();
      await Promise.race([victim.waitFor(/"batch moved"/).catch(() => undefined), sleep(3000)]);
      await sleep(Math.random() * (performance.now() - startedAt));
      logs.push((await victim.stop("SIGKILL")).stderr);
    }
  };
  await Promise.all([killAgainAndAgain(), killAgainAndAgain()]);
  expect(logs.length, "kills").toBeGreaterThanOrEqual(5);
  expect(logs.join(""), "a kill in the middle of a batch").toMatch(/"recovered":[1-9]/);

  const last = await start();
  await expect.poll(() => redis.keys("baton-bridge:*")).toEqual([]);
  await expect.poll(async () => (await api.listQueues())[0].counts.succeeded).toBeGreaterThanOrEqual(JOBS);
  await last.stop();
  const [{ counts }] = await api.listQueues();
  expect(Object.entries(counts).filter(([, count]) => count > 0)).toEqual([["succeeded", JOBS]]);
  expect([...ran.values()].sort()).toEqual(numbers.map(bridge.payloadOf).sort());

  const told = bridge.kind === "bee-queue" ? numbers.map((n) => [`{"id":"${n + 1}","event":"succeeded"}`, 1]) : [];
  await expect.poll(() => ends.size).toBe(told.length);
  expect([...ends].sort()).toEqual(told.sort());
});
