import { expect } from "vitest";
import { sidekiqHandler } from "../../src/bridges/index.js";
import { chain, defineTask } from "../../src/index.js";
import { test, text, useRig } from "./rig.js";

const rig = useRig();

test.each([
  ["[9007199254740993, 1.0]", "[9007199254740993, 1.0]"],
  ['{"to": "a"}', '[{"to": "a"}]'],
  ["", "[]"],
])("the payload %j reaches Sidekiq as the arguments %s", async (payload, args) => {
  const { redis, server, api, baton } = await rig();
  baton.work([
    sidekiqHandler("send", { redis: server.url, jobClass: "Mail::Send", sidekiqQueue: "mail", prefix: "a" }),
  ]);
  const { id } = await api.addTask({ name: "send", payload: Buffer.from(payload) });
  const jid = JSON.parse(text((await api.getTask(id, { wait: 30_000 })).result));

  const [job] = await redis.lrange("a:queue:mail", 0, -1);
  expect(job).toContain(`"args":${args},`);
  expect(JSON.parse(job)).toMatchObject({ class: "Mail::Send", queue: "mail", retry: true, jid });
  expect(jid).toMatch(/^[0-9a-f]{24}$/);
  expect(await redis.smembers("a:queues")).toEqual(["mail"]);
});

test("a task that runs again pushes no second job, but a new task with its id does", async () => {
  const { redis, server, api, baton } = await rig();
  const failFirstAttempt = async (_payload, { attempt }, next) => {
    const result = await next();
    if (attempt === 1) throw new Error("lost after the push");
    return result;
  };
  baton.work([sidekiqHandler("Send", { redis: server.url })], { middleware: [failFirstAttempt] });
  for (const jobs of [1, 2]) {
    await api.addTask({ id: "one", name: "Send", backoff: { delay: 0 } });
    expect(await api.getTask("one", { wait: 30_000 })).toMatchObject({ state: "succeeded", attempts: 2 });
    expect(await redis.llen("queue:default")).toBe(jobs);
    await api.deleteTask("one");
  }
});

test("the results of a step of several tasks become the arguments", async () => {
  const { redis, server, baton } = await rig();
  baton.work([sidekiqHandler("Send", { redis: server.url })]);
  const echo = defineTask("echo");
  baton.work([echo.withOptions({ queue: "echo" }).handler((value) => value)]);
  const steps = chain([echo.with({ a: 1 }, { queue: "echo" }), echo.with(undefined, { queue: "echo" })]).next("Send");
  await (await baton.add(steps)).result();
  expect(JSON.parse(await redis.lindex("queue:default", 0)).args).toEqual([{ a: 1 }, null]);
});

test("a payload that is not JSON fails its task for good", async () => {
  const { redis, server, api, baton } = await rig();
  baton.work([sidekiqHandler("Send", { redis: server.url })]);
  const { id } = await api.addTask({ name: "Send", payload: Buffer.from('1],"class":"Other","x":[2') });
  const errors = [{ message: expect.stringContaining("not JSON") }];
  expect(await api.getTask(id, { wait: 30_000 })).toMatchObject({ state: "failed", errors });
  expect(await redis.keys("*")).toEqual([]);
});

test("a handler with no Redis is refused by name", () => {
  expect(() => sidekiqHandler("Send", { redis: undefined })).toThrow("redis must be text");
});
