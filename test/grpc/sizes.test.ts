import { expect, test } from "vitest";
import { ListTasksRequest, TaskServiceService as tasks } from "../../src/gen/baton/v1/task_service.js";
import { ClaimTasksRequest, WorkerServiceService as workers } from "../../src/gen/baton/v1/worker_service.js";
import { claimOne, message, plainClient, startServed } from "./fixture.js";

const MIB = 1024 * 1024;
const largeTags = Object.fromEntries(Array.from({ length: 32 }, (_, index) => [`t${index}`, "x".repeat(1000)]));

test("one channel takes round after round of 200 parallel tasks of 1 MB", async () => {
  const { api } = await startServed({ client: { timeout: 50_000 } });
  const payload = Buffer.alloc(1_000_000, 7);
  for (let round = 0; round < 2; round++) {
    const added = await Promise.all(Array.from({ length: 200 }, () => api.addTask({ name: "big", payload })));
    expect(payload.equals((await api.getTask(added[199].id)).spec.payload)).toBe(true);
    expect(await api.purgeQueue("default", ["queued"])).toBe(200);
  }
});

test("the largest payload and result can be read back by a plain client", async () => {
  const { api, address } = await startServed();
  const { id } = await api.addTask({ name: "big", payload: Buffer.alloc(MIB, 1) });
  await api.finishTasks([{ kind: "success", lease: (await claimOne(api)).lease, result: Buffer.alloc(MIB, 2) }]);
  const { task } = await plainClient(address).call(tasks.getTask, { id });
  expect([task.spec.payload.length, task.result.length]).toEqual([MIB, MIB]);
});

test.each([MIB + 1, 65 * MIB])("a payload of %d bytes is refused, and such a result fails its task", async (size) => {
  const { api } = await startServed();
  const body = Buffer.alloc(size);
  const namesLimit = expect.stringMatching(/MiB|1,?048,?576/);
  const refusal = await api.addTask({ name: "big", payload: body }).catch((error) => error);
  expect([refusal.code, refusal.message]).toEqual(["invalid_argument", namesLimit]);
  const { id } = await api.addTask({ name: "job" });
  await api.finishTasks([{ kind: "success", lease: (await claimOne(api)).lease, result: body }]);
  expect(await api.getTask(id)).toMatchObject({ state: "failed", errors: [{ message: namesLimit }] });
});

test.each([
  ["payloads", 12, { payload: Buffer.alloc(MIB) }],
  ["tags", 200, { tags: largeTags }],
])("claims and lists of tasks with large %s fit a plain client, and miss none", async (_, count, fields) => {
  const { api, address } = await startServed({ lease: 600_000 });
  const plain = plainClient(address);
  await api.addTasks(Array(count).fill({ name: "big", ...fields }));

  const listed = new Set();
  let pageToken = "";
  do {
    const page = await plain.call(tasks.listTasks, message(ListTasksRequest, { pageSize: 1000, pageToken }));
    for (const { id } of page.tasks) listed.add(id);
    pageToken = page.nextPageToken;
  } while (pageToken);
  expect(listed.size).toBe(count);

  const request = message(ClaimTasksRequest, { workerId: "w", maxTasks: 1000, wait: { seconds: 5n, nanos: 0 } });
  while (listed.size > 0) {
    const { attempts } = await plain.call(workers.claimTasks, request);
    expect(attempts.map(({ taskId, number }) => listed.delete(taskId) && number)).toEqual(attempts.map(() => 1));
  }
});

test("checkpoints and results that need several requests all arrive", async () => {
  const { api, engine } = await startServed({ lease: 600_000 });
  const added = await api.addTasks(Array(9).fill({ name: "job" }));
  const { attempts } = await engine.claimTasks({ workerId: "w", maxTasks: 9, wait: 20_000 });
  const body = Buffer.alloc(MIB);
  const progress = { fraction: 1 };
  expect(await api.heartbeat(attempts.map(({ lease }) => ({ lease, progress, checkpoint: body })))).toEqual([]);
  for (const { id } of added) expect((await engine.getTask(id)).progress).toMatchObject(progress);
  expect(await api.finishTasks(attempts.map(({ lease }) => ({ kind: "success", lease, result: body })))).toEqual([]);
  for (const { id } of added) expect((await engine.getTask(id)).result.length).toBe(MIB);
});
