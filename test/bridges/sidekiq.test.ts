import { expect } from "vitest";
import { sidekiqQueues } from "../../src/bridges/sidekiq/layout.js";
import { test, text, useRig } from "./rig.js";
import { JOBS } from "./sidekiq-jobs.js";

const rig = useRig();
const job = (queue: string, n: number) => JSON.stringify({ class: "Send", args: [n], queue, jid: "same" });
const inAnHour = Math.floor(Date.now() / 1000) + 3600;

test.each(JOBS)("$what becomes its task", async ({ job, task }) => {
  const { redis, open, tasks } = await rig();
  await redis.lpush("queue:mail", job);
  await open(sidekiqQueues());
  const [{ spec, state }] = await tasks(1);
  expect({ ...spec, state, payload: text(spec.payload) }).toMatchObject({ ...task, queue: "mail", state: "queued" });
});

test("scheduled jobs and retries keep their times, within a namespace, and other queues' jobs stay", async () => {
  const { redis, open, tasks, onlyKeys } = await rig();
  await redis.lpush("shop:queue:mail", job("mail", 0));
  await redis.zadd("shop:schedule", inAnHour + 0.25, job("mail", 1), inAnHour, job("other", 9));
  await redis.zadd("shop:retry", inAnHour + 2, job("mail", 2));
  await redis.zadd("shop:goretry", inAnHour + 3, job("shop:mail", 3));
  await redis.zadd("schedule", inAnHour, job("mail", 9));
  await open(sidekiqQueues({ prefix: "shop" }));

  const times = Object.fromEntries((await tasks(4)).map(({ spec }) => [text(spec.payload), spec.runAt]));
  const at = inAnHour * 1000;
  expect(times).toEqual({ "[0]": undefined, "[1]": at + 250, "[2]": at + 2000, "[3]": at + 3000 });
  await onlyKeys("schedule", "shop:schedule");
  expect(await redis.zrange("shop:schedule", 0, "-1")).toEqual([job("other", 9)]);
});

test("its own jobs are found behind pages of others'", async () => {
  const { redis, open, tasks } = await rig();
  const members = Array.from({ length: 1200 }, (_, n) => [inAnHour + n, job(n > 550 && n % 2 ? "mail" : "other", n)]);
  await redis.zadd("schedule", ...members.flat());
  await open(sidekiqQueues());
  await tasks(325);
  expect(await redis.zcard("schedule")).toBe(875);
});

test("with ahead, a job stays in Sidekiq until it is nearly due", async () => {
  const { redis, open, tasks } = await rig();
  await redis.zadd("schedule", inAnHour - 3590, job("mail", 1), inAnHour, job("mail", 2));
  await open(sidekiqQueues({ ahead: 60_000 }));
  await tasks(1);
  expect(await redis.zrange("schedule", 0, "-1")).toEqual([job("mail", 2)]);
});

test("jobs that cannot be read go to the dead list with their reasons, and the rest flow on", async () => {
  const { redis, open, tasks, dead } = await rig();
  const unreadable = [
    ["{oops", "job is not valid JSON"],
    ["[]", "must be an object"],
    ['{"args":[]}', "job.class is required"],
    ['{"class":"A"}', "job.args is required"],
    ['{"class":"A\\n","args":[]}', "control character"],
    ['{"class":"A","args":[],"retry":"often"}', 'job.retry is "often"'],
    ['{"class":"Sidekiq::ActiveJob::Wrapper","args":[]}', "must hold the ActiveJob job"],
  ];
  await redis.lpush("queue:mail", ...unreadable.map(([job]) => job), Buffer.from([0xff]), job("mail", 1));
  await open(sidekiqQueues());

  expect(await dead("baton-bridge:dead:queue:mail", 8)).toMatchObject([
    ...unreadable.map(([job, reason]) => ({ job, reason: expect.stringContaining(reason), from: "queue:mail" })),
    { jobBase64: "/w==", reason: "job is not UTF-8 text" },
  ]);
  await tasks(1);
  await redis.zadd("retry", 1, "{oops");
  await dead("baton-bridge:dead:queue:mail", 9);
});
