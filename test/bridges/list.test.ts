import { expect } from "vitest";
import { plainLists } from "../../src/bridges/list.js";
import { test, text, useRig } from "./rig.js";

const rig = useRig();

test("each item becomes a task with the same bytes, even an empty or a repeated one", async () => {
  const { redis, open, tasks, onlyKeys } = await rig();
  const items = ['{"id": 9007199254740993}', "same", "same", "", Buffer.from([0xff, 0, 0xfe])].map((i) =>
    Buffer.from(i),
  );
  await redis.rpush("mail", ...items);
  await open(plainLists());

  const specs = (await tasks(5)).map(({ spec }) => spec);
  expect(specs.map(({ payload }) => Buffer.from(payload))).toEqual(items);
  expect(specs[0]).toMatchObject({ name: "mail", queue: "mail", contentType: "application/json" });
  expect(specs[1].contentType).toBe("application/octet-stream");
  await onlyKeys();
});

test.each([
  ["left", "rpush"],
  ["right", "lpush"],
] as const)("popped from the %s, items are queued in the order of %s", async (pop, push) => {
  const { redis, api, open, onlyKeys } = await rig();
  const numbers = Array.from({ length: 300 }, (_, index) => String(index));
  await redis[push]("mail", ...numbers);
  await open(plainLists({ pop }), { defaults: { name: "send", queue: "default" } });
  await onlyKeys();
  const { attempts } = await api.claimTasks({ workerId: "w", names: ["send"], maxTasks: 1000 });
  expect(attempts.map(({ payload }) => text(payload))).toEqual(numbers);
});

test("grq's channel wakes a bridge that would not poll for an hour", async () => {
  const { redis, open, tasks } = await rig();
  await open(plainLists(), { poll: 3_600_000 });
  for (const count of [1, 2, 3]) {
    await redis.multi().rpush("mail", "x").publish("redisQueue/mail", "1").exec();
    await tasks(count);
  }
});

test("an item that is too large goes whole to the named dead list, and the rest flow on", async () => {
  const { redis, open, tasks, dead } = await rig();
  const large = Buffer.alloc(1024 * 1024 + 1, 0xff);
  await redis.rpush("mail", "before", large, "after");
  await open(plainLists(), { deadList: "morgue" });

  const [entry] = await dead("morgue", 1);
  expect(entry).toMatchObject({ from: "mail", reason: expect.stringContaining("payload is 1048577 bytes") });
  expect(Buffer.from(entry.jobBase64, "base64").equals(large)).toBe(true);
  expect((await tasks(2)).map(({ spec }) => text(spec.payload))).toEqual(["before", "after"]);
});

test.each([
  [{ defaults: { queue: "a\nb" } }, "control character"],
  [{ defaults: { retention: 0 } }, "at least a minute"],
  [{ deadList: "mail" }, "which the bridge reads"],
  [{ from: "nats://127.0.0.1" }, "must start with redis://"],
])("%j is refused before any job is touched", async (options, says) => {
  const { redis, open } = await rig();
  await redis.rpush("mail", "x");
  await expect(open(plainLists(), options)).rejects.toThrow(says);
  expect(await redis.lrange("mail", 0, -1)).toEqual(["x"]);
});
