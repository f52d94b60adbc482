import { expect, test } from "vitest";
import { startServed, throughProxy } from "./fixture.js";

test("tasks added in one turn share a call, and each gets its own answer", async () => {
  const { api, callsOf } = await startServed();
  const names = Array.from({ length: 50 }, (_, index) => `job-${index}`);
  const added = await Promise.all(names.map((name) => api.addTask({ name })));
  expect(callsOf("addTasks").map(([tasks]) => tasks.map(({ name }) => name))).toEqual([names]);
  expect(await Promise.all(added.map(async ({ id }) => (await api.getTask(id)).spec.name))).toEqual(names);
});

test("tasks with different options do not share a call", async () => {
  const { api, callsOf } = await startServed();
  await Promise.all([api.addTask({ name: "watched" }, { watch: true }), api.addTask({ name: "not" })]);
  const sent = callsOf("addTask").map(([task, { watch }]) => [task.name, watch]);
  expect(Object.fromEntries(sent)).toEqual({ watched: true, not: false });
});

test("an invalid task fails alone, and its neighbours keep their order", async () => {
  const { api } = await startServed();
  const specs = [..."abcdefg"].map((name) => ({ name, concurrency: { key: "k" } }));
  specs[2].timeout = -1;
  specs[5].dependsOn = ["unknown"];
  const results = await Promise.allSettled(specs.map((spec) => api.addTask(spec)));
  expect(results[2].reason).toMatchObject({ code: "invalid_argument", field: "timeout" });
  expect(results[5].reason.message).toContain("unknown");

  let order = "";
  while (order.length < 5) {
    const [{ name, lease }] = (await api.claimTasks({ workerId: "w", wait: 20_000 })).attempts;
    order += name;
    await api.finishTasks([{ kind: "success", lease }]);
  }
  expect(order).toBe("abdeg");
});

test("one invalid task in addTasks adds none", async () => {
  const { api } = await startServed();
  await expect(api.addTasks([{ name: "a" }, { name: "" }])).rejects.toMatchObject({ field: "tasks[1].name" });
  expect((await api.listTasks()).items).toEqual([]);
});

test.each([
  ["addTask", { name: "job" }],
  ["addChain", { steps: [{ tasks: [{ name: "job" }] }] }],
])("%s is sent again when its answer is lost, and is no duplicate", async (method, spec) => {
  let lose;
  const around = (engine) => ({
    async [method](...args) {
      const added = await engine[method](...args);
      lose?.();
      lose = undefined;
      return added;
    },
  });
  const { address, engine, callsOf } = await startServed({ around });
  const { api, proxy } = await throughProxy(address);
  lose = () => {
    proxy.cut();
    proxy.heal();
  };
  expect(await api[method](spec)).toMatchObject({ duplicate: false });
  expect(callsOf(method)).toHaveLength(2);
  expect((await engine.listTasks()).items).toHaveLength(1);
});

test("closing lets an add that is under way finish, and refuses later ones", async () => {
  const { api, engine } = await startServed();
  await api.listQueues();
  const added = api.addTask({ name: "last" });
  await Promise.all([api.close(), api.close()]);
  expect((await engine.getTask((await added).id)).state).toBe("queued");
  await expect(api.addTask({ name: "late" })).rejects.toThrow("closed");
});
