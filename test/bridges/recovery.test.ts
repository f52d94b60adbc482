import { expect, onTestFinished, vi } from "vitest";
import { BATCH_JOBS } from "../../src/bridges/inbox.js";
import { plainLists } from "../../src/bridges/list.js";
import { BatonError } from "../../src/model/errors.js";
import { startProxy } from "../support/proxy.js";
import { test, text, useRig } from "./rig.js";

const rig = useRig();
const HELD = "baton-bridge:held:mail";
const away = () => Promise.reject(new BatonError("unavailable", "Baton is away"));

/** Leaves two identical items in the inbox, as a bridge would that died after it had added only the first. */
async function dieHalfway({ redis, api, open, server }) {
  const proxy = await startProxy(server);
  onTestFinished(() => proxy.stop());
  await redis.rpush("mail", "7", "7");
  const addTask = vi.fn(away).mockImplementationOnce((spec) => (proxy.cut(), api.addTask(spec)));
  const bridge = await open(plainLists(), { from: proxy.url, recoverAfter: 50, through: { addTask } });
  await expect.poll(() => addTask.mock.calls.length).toBe(2);
  await bridge.close();
  expect(await redis.hlen(HELD)).toBe(2);
}

test("another bridge finishes a dead one's batch, and does not add a task that has run again", async () => {
  const parts = await rig();
  const { baton, open, tasks, onlyKeys } = parts;
  await dieHalfway(parts);
  const run = vi.fn();
  baton.work({ mail: run }, { queues: ["mail"] });
  await expect.poll(async () => (await tasks(1))[0].state).toBe("succeeded");

  await open(plainLists());
  await onlyKeys();
  await expect.poll(async () => (await tasks(2)).map(({ state }) => state)).toEqual(["succeeded", "succeeded"]);
  expect(run).toHaveBeenCalledTimes(2);
});

test("a job that was held for longer than tasks are kept is never added: without a task, it goes to the dead list", async () => {
  const parts = await rig();
  const { redis, open, tasks, dead, onlyKeys } = parts;
  await dieHalfway(parts);
  const backdate = `for _, receipt in ipairs(redis.call("HKEYS", KEYS[1])) do
    local takenAt, body, dueAt, jobId = cmsgpack.unpack(redis.call("HGET", KEYS[1], receipt))
    redis.call("HSET", KEYS[1], receipt, cmsgpack.pack(takenAt - 86400000, body, dueAt, jobId))
  end`;
  await redis.eval(backdate, 1, HELD);

  await open(plainLists());
  const entries = await dead("baton-bridge:dead:mail", 1);
  expect(entries).toMatchObject([{ job: "7", reason: expect.stringContaining("may have run and expired") }]);
  await onlyKeys("baton-bridge:dead:mail");
  await tasks(1);
});

test("while Baton is away, all but one batch stays in its queue, and the outage is logged once", async () => {
  const { redis, api, open, tasks, logger } = await rig();
  await redis.rpush("mail", ...Array(300).fill("x"));
  const addTask = vi.fn(away);
  await open(plainLists(), { through: { addTask } });
  await expect.poll(() => addTask.mock.calls.length).toBeGreaterThanOrEqual(2 * BATCH_JOBS);
  expect(await redis.llen("mail")).toBe(300 - BATCH_JOBS);

  addTask.mockImplementation((spec) => api.addTask(spec));
  await tasks(300);
  expect(logger.lines.filter(({ level }) => level === "warn")).toMatchObject([{ fields: { error: "Baton is away" } }]);
});

test("jobs survive a take whose reply is lost", async () => {
  const { redis, server, open, tasks, onlyKeys } = await rig();
  const proxy = await startProxy(server);
  onTestFinished(() => proxy.stop());
  await redis.rpush("mail", "a", "b");

  // Redis holds the bridge's first take until the way back is shut.
  await redis.call("CLIENT", "PAUSE", 60_000, "WRITE");
  await open(plainLists(), { from: proxy.url, recoverAfter: 50 });
  await expect.poll(() => redis.info("clients")).toContain("blocked_clients:1");
  proxy.stall("replies");
  await redis.call("CLIENT", "UNPAUSE");
  await expect.poll(() => redis.hlen(HELD)).toBe(2);
  proxy.cut();
  proxy.heal();

  expect((await tasks(2)).map(({ spec }) => text(spec.payload))).toEqual(["a", "b"]);
  await onlyKeys();
});

test("a slow bridge that goes on after others have taken over its batch adds no item twice", async () => {
  const { redis, api, open, tasks, onlyKeys } = await rig();
  await redis.rpush("mail", ...Array(300).fill("same"));
  let resume = () => undefined;
  const resumed = new Promise<void>((resolve) => (resume = resolve));
  const addTask = vi.fn((spec) => resumed.then(() => api.addTask(spec)));
  const slow = await open(plainLists(), { recoverAfter: 1, through: { addTask } });
  await expect.poll(() => addTask.mock.calls.length).toBe(BATCH_JOBS);

  await Promise.all([open(plainLists()), open(plainLists())]);
  await onlyKeys();
  resume();
  await slow.close();
  await tasks(300);
  await onlyKeys();
});

test("a Redis that is full can still be drained", async () => {
  const { redis, open, tasks } = await rig();
  await redis.rpush("mail", "a", "b");
  await redis.config("SET", "maxmemory", 1);
  onTestFinished(async () => void (await redis.config("SET", "maxmemory", 0)));
  await open(plainLists());
  await tasks(2);
});

test("a key of the wrong type in the inbox's place is reported, and costs no job", async () => {
  const { redis, open, logger } = await rig();
  await redis.multi().set(HELD, "taken").rpush("mail", "a").exec();
  await open(plainLists());
  await expect.poll(() => JSON.stringify(logger.lines)).toContain("WRONGTYPE");
  expect(await redis.lrange("mail", 0, -1)).toEqual(["a"]);
});

test("a bridge that cannot reach Baton at its start says so, and takes no job", async () => {
  const { redis, open, onlyKeys } = await rig();
  await redis.rpush("mail", "a");
  await expect(open(plainLists(), { through: { getTask: away, addTask: away } })).rejects.toThrow("Baton is away");
  await onlyKeys("mail");
});
