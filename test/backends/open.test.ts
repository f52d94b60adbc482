import { expect, test } from "vitest";
import { memoryBackend } from "../../src/backends/memory/backend.js";
import { apply, create, versionsOf } from "../../src/testing/conformance/writes.js";
import { failure, open } from "./opening.js";

test("one target for both sides gives a store that publishes", async () => {
  const { broker, store } = await open("memory:");
  expect(store.broker).toBe(broker);
});

test("a store never publishes to a broker other than the one it is paired with", async () => {
  const own = memoryBackend().store({ publishing: true });
  const { store } = await open("memory:", { store: own });
  expect(store.broker).toBeUndefined();
  await apply(store, create("a", { version: "v" }));
  expect(await versionsOf(own, "a")).toEqual(["v"]);
  expect((await open("memory:", { store: memoryBackend() })).store.broker).toBeUndefined();
});

test("the user's own broker and store are used as they are", async () => {
  const own = { broker: memoryBackend().broker(), store: memoryBackend().store({ publishing: false }) };
  const opened = await open("", own);
  expect(opened.broker).toBe(own.broker);
  expect(opened.store).toBe(own.store);
  await expect(open(own.broker)).rejects.toMatchObject(failure("invalid_argument", /only a broker/));
  await expect(open(own.store)).rejects.toMatchObject(failure("invalid_argument", /has no broker/));
});

test.each([
  ["", /must start with one of memory: sqlite: redis:/],
  ["localhost:6379", /must start with one of/],
  ["amqp://me:secret@127.0.0.1", /"amqp:\/\/me:\*\*\*@127.0.0.1" must start/],
  ["memory:shared", /takes nothing after/],
  ["sqlite:", /needs the path/],
  ["sqlite::memory:", /use "memory:"/],
  ["sqlite:a.db?synchronous=off", /FULL, NORMAL/],
  ["redis://127.0.0.1:1/first", /database number/],
  ["redis://127.0.0.1:1,127.0.0.1:2", /redis\+sentinel/],
  ["redis://127.0.0.1:1?ca=ca.pem", /unknown option/],
  ["rediss://127.0.0.1:1?ca=missing.pem", /ca file that cannot be read/],
  ["redis+sentinel://127.0.0.1:1", /name of the master/],
  ["redis+cluster://127.0.0.1:1/2", /only database 0/],
  [{ get() {} }, /store must be a URL/],
])("refuses the target %j in one line", async (target, message) => {
  await expect(open(target)).rejects.toMatchObject(failure("invalid_argument", message));
});

test.each(["", "Prod", "a:b", 'a"b', "{a}", "a\n", "a".repeat(33)])("refuses the namespace %j", async (namespace) => {
  await expect(open("memory:", { namespace })).rejects.toMatchObject({ code: "invalid_argument", field: "namespace" });
});
