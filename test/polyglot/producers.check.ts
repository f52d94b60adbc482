// The bridges as commands, between the real producers and workers of the other queues.
import { once } from "node:events";
import { join } from "node:path";
import BeeQueue from "bee-queue";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { sidekiqHandler } from "baton-queue/bridges";
import { Baton } from "../../src/client/baton.js";
import { JOBS } from "../bridges/sidekiq-jobs.js";
import { ROOT, runBaton, startProcess, startServe } from "../support/processes.js";
import { apiForTest, outputOf, redisForTest, runRuby, startBridge, text } from "./programs.js";

async function start() {
  const redis = await redisForTest();
  const { address } = await startServe();
  const api = await apiForTest({ server: `grpc://${address}` });
  const baton = new Baton(api);
  onTestFinished(() => baton.close({ grace: 0 }));
  const list = async () => (await api.listTasks()).items.map(({ id }) => id).sort();
  return {
    redis,
    api,
    baton,
    bridge: (...args: string[]) => startBridge([...args, "--from", redis.url, "--server", address]),
    async specs(count: number) {
      await expect.poll(list).toHaveLength(count);
      const tasks = await Promise.all((await list()).map((id) => api.getTask(id)));
      return tasks.map(({ spec }) => ({ ...spec, payload: text(spec.payload) }));
    },
  };
}

function startSidekiq(env: Record<string, string>) {
  return startProcess("sidekiq", ["-r", join(ROOT, "test/polyglot/jobs.rb"), "-q", "mail"], { env });
}

test("Sidekiq's plain, scheduled and ActiveJob jobs become tasks, from a namespace", async () => {
  const { redis, bridge, specs } = await start();
  const program = `
    puts Mailer.perform_async(2**64 + 1, 1.0, "été", { "b" => nil })
    Mailer.set(retry: false).perform_at(4102444800.5, "later")
    WelcomeJob.perform_later(7, name: "Ada")`;
  const jid = await runRuby(program, { REDIS_URL: redis.url, NAMESPACE: "shop" });
  await bridge("sidekiq", "mail", "--prefix", "shop");

  const tags = { "sidekiq.jid": jid };
  expect(await specs(3)).toEqual(
    expect.arrayContaining(
      [
        { name: "Mailer", queue: "mail", payload: '[18446744073709551617,1.0,"été",{"b":null}]', maxRetries: 5, tags },
        { name: "Mailer", payload: '["later"]', runAt: 4_102_444_800_500, maxRetries: 0 },
        { name: "WelcomeJob", payload: expect.stringMatching(/^\[7,\{"name":"Ada","_aj_/), maxRetries: 25 },
      ].map((spec) => expect.objectContaining(spec)),
    ),
  );
});

test("a job that failed in a Sidekiq worker keeps the time of its retry, and the retries it has left", async () => {
  const { redis, bridge, specs } = await start();
  const client = new Redis(redis.url);
  onTestFinished(() => client.disconnect());
  await runRuby('Mailer.perform_async("fail")', { REDIS_URL: redis.url });
  const sidekiq = startSidekiq({ REDIS_URL: redis.url });
  await expect.poll(() => client.zcard("retry")).toBe(1);
  await sidekiq.stop("SIGKILL");
  const score = await client.zscore("retry", (await client.zrange("retry", 0, "0"))[0]);

  await bridge("sidekiq", "mail");
  expect(await specs(1)).toMatchObject([
    { payload: '["fail"]', maxRetries: 4, runAt: Math.round(Number(score) * 1000) },
  ]);
});

test("jobs in the formats of Sidekiq 7 and 8 and go-workers2 become tasks", async () => {
  const { redis, bridge, specs } = await start();
  const jobs = JOBS.map(({ job }) => job);
  await outputOf(startProcess("redis-cli", ["-u", redis.url, "lpush", "queue:mail", ...jobs]));
  await bridge("sidekiq", "mail");
  expect(await specs(JOBS.length)).toMatchObject(JOBS.map(({ task }) => task));
});

test("a Sidekiq worker runs a task that is handed over", async () => {
  const { redis, api, baton } = await start();
  const sidekiq = startSidekiq({ REDIS_URL: redis.url });
  baton.work([sidekiqHandler("send", { redis: redis.url, jobClass: "Mailer", sidekiqQueue: "mail" })]);
  const { id } = await api.addTask({ name: "send", payload: Buffer.from("[18446744073709551617, 1.0]") });
  const [, args, jid] = await sidekiq.waitFor(/mailed (.*) as (\w+)\n/);
  expect(args).toBe("[18446744073709551617, 1.0]");
  expect(text((await api.getTask(id, { wait: 60_000 })).result)).toBe(`"${jid}"`);
});

test("a Bee-Queue producer hears its delayed job succeed", async () => {
  const { redis, baton, bridge } = await start();
  const queue = new BeeQueue("sums", { redis: { url: redis.url }, isWorker: false });
  await queue.ready();
  const due = Date.now() + 2000;
  const job = await queue.createJob({ a: 5, b: 4 }).delayUntil(due).save();
  const succeeded = once(job, "succeeded");
  baton.work({ sum: ({ a, b }) => ({ sum: a + b, isDue: Date.now() >= due }) });
  await bridge("bee-queue", "sums", "--name", "sum", "--queue", "default", "--remove-on-success");

  expect(await succeeded).toEqual([{ sum: 9, isDue: true }]);
  expect(await queue.checkHealth()).toMatchObject({ delayed: 0, waiting: 0, succeeded: 0 });
  await queue.close();
});

test("redis-cli adds a task, with the settings of the bridge's flags, and the bridge stops cleanly", async () => {
  const { redis, bridge, specs } = await start();
  const running = await bridge("list", "emails", "--max-retries", "7", "--tag", "via=shell", "--priority", "high");
  await outputOf(startProcess("redis-cli", ["-u", redis.url, "rpush", "emails", '{"to":  "zoë"}']));
  const settings = { name: "emails", queue: "emails", maxRetries: 7, tags: { via: "shell" }, priority: "high" };
  expect(await specs(1)).toMatchObject([{ payload: '{"to":  "zoë"}', ...settings }]);
  expect(await running.stop()).toMatchObject({ code: 0 });
});

test("a bridge whose Redis is away says so in one line", async () => {
  const redis = await redisForTest();
  await redis.kill();
  const exit = await runBaton(["bridge", "list", "emails", "--from", redis.url, "--backend", "sqlite:tasks.db"]);
  expect(exit).toMatchObject({ code: 4, stderr: expect.stringMatching(/^baton: Redis at .* cannot be reached.*\n$/) });
});
