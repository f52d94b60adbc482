import BeeQueue from "bee-queue";
import { expect, onTestFinished, vi } from "vitest";
import { beeQueues } from "../../src/bridges/bee-queue/layout.js";
import { test, text, useRig } from "./rig.js";

const redisRig = useRig();

/** With a real Bee-Queue producer. */
async function rig(settings = {}) {
  const parts = await redisRig();
  const queue = new BeeQueue("mail", { redis: { url: parts.server.url }, isWorker: false, ...settings });
  await queue.ready();
  onTestFinished(() => queue.close());
  const work = (mail) => parts.baton.work({ mail }, { queues: ["mail"] });
  return { ...parts, queue, work };
}

/** The events that a producer hears on its job, as they come. */
function hear(job) {
  const heard = [];
  for (const event of ["progress", "retrying", "succeeded", "failed"]) {
    job.on(event, (data) => heard.push([event, data instanceof Error ? data.message : data]));
  }
  return heard;
}

test("a job's retries, backoff, timeout and delay become its task's", async () => {
  const { queue, open, tasks } = await rig({ prefix: "shop" });
  const later = Date.now() + 3_600_000;
  await queue.createJob({ n: 1 }).retries(3).backoff("exponential", 500).timeout(2000).delayUntil(later).save();
  await queue.createJob({ n: 2 }).retries(1).backoff("fixed", 70).setId("é 2").save();
  await queue.createJob({ n: 3 }).save();
  await open(beeQueues({ prefix: "shop" }));

  expect((await tasks(3)).map(({ spec }) => ({ ...spec, payload: text(spec.payload) }))).toMatchObject([
    { runAt: later, maxRetries: 3, timeout: 2000, backoff: { strategy: "exponential", delay: 500, jitter: 0 } },
    { payload: '{"n":2}', maxRetries: 1, backoff: { strategy: "fixed", delay: 70 }, tags: { "bee-queue.id": "é 2" } },
    { name: "mail", queue: "mail", maxRetries: 0, backoff: { delay: 0 } },
  ]);
});

test("the producer hears progress, each retry and the result once, though two bridges run", async () => {
  const { queue, open, work, onlyKeys } = await rig();
  await Promise.all([open(beeQueues()), open(beeQueues())]);
  const job = await queue.createJob({ a: 5, b: 4 }).retries(2).save();
  const heard = hear(job);
  work(async ({ a, b }, { attempt, progress }) => {
    if (attempt < 3) throw new Error(`no ${attempt}`);
    progress(0.3);
    await vi.waitFor(() => expect(heard).toContainEqual(["progress", 30]), 30_000);
    progress(0.6, "", { page: 2 });
    await vi.waitFor(() => expect(heard).toContainEqual(["progress", { page: 2 }]), 30_000);
    return { sum: a + b };
  });

  await expect
    .poll(() => heard)
    .toEqual([
      ["retrying", "no 1"],
      ["retrying", "no 2"],
      ["progress", 30],
      ["progress", { page: 2 }],
      ["succeeded", { sum: 9 }],
    ]);
  expect(await queue.getJob(job.id)).toMatchObject({ status: "succeeded", data: job.data, options: { retries: 0 } });
  expect(await queue.checkHealth()).toMatchObject({ waiting: 0, active: 0, succeeded: 1 });
  await onlyKeys("bq:mail:id", "bq:mail:jobs", "bq:mail:succeeded");
});

test("an outcome that came while no bridge ran is told by the next", async () => {
  const { queue, open, work, tasks } = await rig();
  const job = await queue.createJob({}).retries(1).save();
  const heard = hear(job);
  const first = await open(beeQueues());
  await tasks(1);
  await first.close();
  work(() => Promise.reject(new Error("no")));
  await expect.poll(async () => (await tasks(1))[0].state).toBe("failed");

  await open(beeQueues());
  await expect
    .poll(() => heard)
    .toEqual([
      ["retrying", "no"],
      ["failed", "no"],
    ]);
  const [failed] = await queue.getJobs("failed", { size: 1 });
  expect(failed.options.stacktraces).toEqual(Array(2).fill(expect.stringContaining("Error: no")));
});

test("data keeps its bytes, in the task and in the ended job", async () => {
  const { redis, api, open, tasks } = await rig();
  const data = '{"id": 9007199254740993, "price": 1.0}';
  await redis.multi().hset("bq:mail:jobs", "1", `{"data":${data},"options":{}}`).lpush("bq:mail:waiting", "1").exec();
  await open(beeQueues());
  const [task] = await tasks(1);
  expect(text(task.spec.payload)).toBe(data);
  await api.cancelTask(task.id);
  await expect.poll(() => redis.hget("bq:mail:jobs", "1")).toContain('"status":"failed"');
  expect(await redis.hget("bq:mail:jobs", "1")).toContain(`"data":${data},`);
});

test("with removal on success, an id can be used again", async () => {
  const { queue, open, work, tasks, onlyKeys } = await rig();
  await open(beeQueues({ removeOnSuccess: true }));
  work(() => undefined);
  for (const count of [1, 2]) {
    await queue.createJob({}).setId("same").save();
    await tasks(count);
    await onlyKeys();
  }
});

test("removing a job cancels its task, and a new job with that id is not mistaken for it", async () => {
  const { queue, open, tasks, redis } = await rig();
  await open(beeQueues());
  await queue.createJob({ n: 1 }).setId("same").save();
  await tasks(1);
  await queue.removeJob("same");
  const heard = hear(await queue.createJob({ n: 2 }).setId("same").save());

  await expect.poll(async () => (await tasks(2)).map(({ state }) => state)).toEqual(["cancelled", "queued"]);
  await expect.poll(() => redis.hlen("baton-bridge:followed:bq:mail")).toBe(1);
  expect(await queue.checkHealth()).toMatchObject({ failed: 0 });
  expect(heard).toEqual([]);
});

test("a job that cannot be read goes to the dead list, and its producer hears that it failed", async () => {
  const { queue, redis, open, tasks, dead } = await rig();
  const heard = hear(await queue.createJob("x".repeat(1024 * 1024)).save());
  await redis.multi().hset("bq:mail:jobs", "bad", "{oops").lpush("bq:mail:waiting", "bad", "gone").exec();
  await queue.createJob({}).save();
  await open(beeQueues());

  expect(await dead("baton-bridge:dead:bq:mail", 3)).toMatchObject([
    { jobId: "1", reason: expect.stringContaining("over the limit") },
    { jobId: "bad", job: "{oops", reason: expect.stringContaining("not valid JSON") },
    { jobId: "gone", reason: expect.stringContaining("missing") },
  ]);
  await tasks(1);
  await expect.poll(() => heard).toEqual([["failed", expect.stringContaining("dead list")]]);
});

test("a job with a backoff strategy of the user's own becomes a task, with its delay fixed", async () => {
  const { queue, open, tasks } = await rig();
  queue.backoffStrategies.set("linear", (job) => job.options.backoff.delay);
  await queue.createJob({}).retries(2).backoff("linear", 300).save();
  await open(beeQueues());
  expect(await tasks(1)).toMatchObject([{ spec: { maxRetries: 2, backoff: { strategy: "fixed", delay: 300 } } }]);
});
