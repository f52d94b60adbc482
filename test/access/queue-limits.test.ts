import { expect, test } from "vitest";
import { bytes, claimOne } from "../grpc/fixture.js";
import { first, startGuarded, verdict } from "./rig.js";

const mine = { name: "job", queue: "mine" };
const theirs = { name: "job", queue: "theirs" };
const chainOf = (...tasks) => ({ steps: tasks.map((task) => ({ tasks: [task] })) });
const schedule = (name, target) => ({ name, cron: "@yearly", target });

/** An admin, so that nothing but its queues holds it back. */
async function start() {
  const rig = await startGuarded({ limited: { role: "admin", queues: ["mine", "also"] } });
  const { engine } = rig;
  await engine.addTask({ ...theirs, id: "their-task" });
  await engine.addChain({ id: "mixed", ...chainOf({ ...mine, id: "my-step", name: "step" }, theirs) });
  await engine.putSchedule(schedule("their-schedule", { task: theirs }));
  return { ...rig, ...rig.as("limited"), api: rig.as("limited").grpc };
}

async function expectAll(code, calls) {
  const verdicts = await Promise.all(calls.map(async (call) => [String(call), await verdict(call())]));
  expect(verdicts.filter(([, got]) => got !== code)).toEqual([]);
}

async function allPages(list) {
  const pages = [await list(undefined)];
  while (pages.at(-1).nextPageToken) pages.push(await list(pages.at(-1).nextPageToken));
  return pages;
}

test("no task, fallback, step, schedule, claim or setting can name another queue", async () => {
  const { api, engine } = await start();
  await expectAll("permission_denied", [
    () => api.addTask(theirs),
    () => api.addTask({ name: "in the default queue" }),
    () => api.addTask({ ...mine, onFailure: theirs }),
    () => api.addTask({ ...mine, onFailure: { name: "in the default queue" } }),
    () => api.addTasks([mine, theirs]),
    () => api.addChain(chainOf(mine, theirs)),
    () => api.addChain(chainOf({ ...mine, onFailure: theirs })),
    () => api.addChain({ ...chainOf(mine), onFailure: theirs }),
    () => api.putSchedule(schedule("s", { task: { ...mine, onFailure: theirs } })),
    () => api.putSchedule(schedule("s", { chain: chainOf(mine, theirs) })),
    () => api.putSchedule(schedule("their-schedule", { task: mine })),
    () => api.claimTasks({ workerId: "w" }),
    () => api.claimTasks({ workerId: "w", queues: ["mine", "theirs"] }),
    () => api.listTasks({ queue: "theirs" }),
    () => api.updateQueue("theirs", { paused: true }),
    () => api.purgeQueue("theirs", ["queued"]),
    () => api.deleteQueue("theirs"),
    () => first(api.watchQueue("theirs")),
  ]);
  expect((await engine.listTasks()).items).toHaveLength(3);
});

test("what lies in another queue is not found, in the same words as what does not exist", async () => {
  const { api, engine } = await start();
  await expectAll("not_found", [
    ...["getTask", "cancelTask", "retryTask", "deleteTask"].map((name) => () => api[name]("their-task")),
    ...["getChain", "cancelChain", "retryChain"].map((name) => () => api[name]("mixed")),
    ...["get", "delete", "pause", "resume", "trigger"].map((verb) => () => api[`${verb}Schedule`]("their-schedule")),
    () => api.getTask("their-task", { wait: 3_600_000 }),
    () => api.getChain("mixed", { wait: 3_600_000 }),
    () => first(api.watchTask("their-task")),
  ]);
  expect((await engine.getTask("their-task")).state).toBe("queued");
  expect((await engine.getSchedule("their-schedule")).runs).toEqual([]);

  const words = () =>
    Promise.all(
      [api.getTask("their-task"), api.addTask({ ...mine, dependsOn: ["their-task"] })].map((call) =>
        call.then(() => "allowed", String),
      ),
    );
  const hidden = await words();
  await engine.deleteTask("their-task");
  expect(hidden).toEqual(await words());
  expect(hidden[1]).toContain("is not a stored task");
});

test("a step of a chain that uses other queues can be read, but not changed", async () => {
  const { api, engine } = await start();
  expect((await api.getTask("my-step")).state).toBe("queued");
  await expectAll(
    "permission_denied",
    ["cancelTask", "retryTask", "deleteTask"].map((name) => () => api[name]("my-step")),
  );
  expect((await engine.getChain("mixed")).state).toBe("running");
});

test("a fallback in another queue is left out of a task", async () => {
  const { api, engine } = await start();
  const { id } = await engine.addTask({ ...mine, onFailure: { ...theirs, payload: bytes("1") } });
  expect((await api.getTask(id)).spec.onFailure).toBeUndefined();
  expect((await api.cancelTask(id)).spec.onFailure).toBeUndefined();
});

test("an id that another queue holds is refused, and is not passed off as a duplicate", async () => {
  const { api, engine } = await start();
  await api.putSchedule(schedule("s", { task: mine }));
  await expectAll("already_exists", [
    () => api.addTask({ ...mine, id: "their-task" }),
    () =>
      api.addTasks([
        { ...mine, id: "beside" },
        { ...mine, id: "their-task" },
      ]),
    () => api.addChain({ id: "mixed", ...chainOf(mine) }),
    () => api.addChain(chainOf({ ...mine, id: "their-task" })),
    () => api.triggerSchedule("s", "their-task"),
  ]);
  expect(await verdict(engine.getTask("beside"))).toBe("not_found");
  expect(await api.addTask({ ...mine, id: "my-step" })).toEqual({ id: "my-step", duplicate: true });
});

test("a lease works only if this key claimed it", async () => {
  const { api, engine } = await start();
  const { lease: foreign } = await claimOne(engine, { workerId: "their-worker", queues: ["theirs"] });
  const own = await claimOne(api, { queues: ["mine"] });
  await expect.poll(async () => (await engine.listWorkers()).length).toBe(2);
  await expectAll("permission_denied", [
    () => api.heartbeat([{ lease: foreign }]),
    () => api.listInputs(foreign, "1"),
    () => api.finishTasks([{ kind: "success", lease: foreign }]),
    () => api.finishTasks([{ kind: "success", lease: own.lease.slice(0, 22) + foreign }]),
    () => api.retireWorker("their-worker"),
  ]);
  expect((await api.listWorkers()).map(({ id }) => id)).toEqual(["w"]);
  expect(await api.heartbeat([{ lease: own.lease }])).toEqual([]);
  await engine.cancelTask(own.taskId);
  expect(await api.finishTasks([{ kind: "success", lease: own.lease }])).toEqual([
    { lease: own.lease, reason: "cancelled" },
  ]);
  expect((await engine.getTask("their-task")).state).toBe("running");
});

test("lists hold all of the key's own and nothing else, not even in a page token", async () => {
  const { api, engine } = await start();
  const added = await api.addTasks([mine, mine, { ...mine, queue: "also" }, { ...mine, queue: "also" }]);
  await api.addChain({ id: "my-chain", ...chainOf({ ...mine, id: "only-step" }) });
  await api.putSchedule(schedule("z", { task: mine }));
  await engine.addChain({ id: "their-chain", ...chainOf(theirs) });

  for (const pageSize of [1, 2, 4, undefined]) {
    const tasks = await allPages((pageToken) => api.listTasks({ pageSize, pageToken }));
    expect(tasks.flatMap(({ items }) => items.map(({ id }) => id)).sort()).toEqual(
      [...added.map(({ id }) => id), "my-step", "only-step"].sort(),
    );
    expect(tasks.filter(({ items }) => items.length > pageSize)).toEqual([]);
  }
  const chains = await allPages((pageToken) => api.listChains({ pageSize: 1, pageToken }));
  const schedules = await allPages((pageToken) => api.listSchedules({ pageSize: 1, pageToken }));
  expect(chains.flatMap(({ items }) => items.map(({ id }) => id))).toEqual(["my-chain"]);
  expect(schedules.flatMap(({ items }) => items.map(({ spec }) => spec.name))).toEqual(["z"]);
  const tokens = [...chains, ...schedules].map(({ nextPageToken = "" }) => Buffer.from(nextPageToken, "base64url"));
  expect(tokens.filter((token) => token.includes("their"))).toEqual([]);
  expect((await api.listQueues()).map(({ name }) => name)).toEqual(["also", "mine"]);
  await expectAll("invalid_argument", [
    () => api.listChains({ pageToken: "x" }),
    () => api.listTasks({ pageToken: "x" }),
  ]);
});

test("changing all that match, and the stream of all queues, keep to the key's queues", async () => {
  const { api, engine, call, stream } = await start();
  await api.addTask({ ...mine, id: "my-task" });
  const events = await stream("/events");
  await events.next();
  expect((await call("POST /tasks/cancel", { state: "queued" })).json).toEqual({ changed: 1, skipped: 1 });
  expect((await events.next()).data.items).toMatchObject([{ taskId: "my-task" }]);
  expect((await engine.getTask("their-task")).state).toBe("queued");
  await engine.cancelTask("their-task");
  await engine.cancelTask((await api.addTask({ ...mine, id: "last" })).id);
  expect((await events.next()).data.items).toMatchObject([{ taskId: "last" }]);
});

test("throughput counts only the key's own queues", async () => {
  const { engine, as } = await startGuarded({ team: { role: "viewer", queues: ["ours"] } });
  const feed = as("team").grpc.watchThroughput()[Symbol.asyncIterator]();
  let { value } = await feed.next();
  for (const queue of ["theirs", "ours"]) await engine.cancelTask((await engine.addTask({ name: "job", queue })).id);
  while (value.queues.length === 0) ({ value } = await feed.next());
  expect(value.queues).toEqual([{ name: "ours", succeeded: 0, failed: 0, cancelled: 1, retrying: 0 }]);
  expect(value.period).toBeGreaterThan(0);
  await feed.return();
});

test("a task may depend on one of the same call, unless another queue holds that id", async () => {
  const { api, engine } = await start();
  const graph = (id, dependant) => [
    { ...mine, id },
    { ...mine, id: dependant, dependsOn: [id] },
  ];
  await api.addTasks(graph("first", "second"));
  expect((await api.getTask("second")).state).toBe("waiting");

  expect(await verdict(api.addTasks(graph("their-task", "spy")))).toBe("already_exists");
  await expect(api.addTasks([mine, { ...mine, id: "spy", dependsOn: ["first", "their-task"] }])).rejects.toMatchObject({
    code: "invalid_argument",
    field: "tasks[1].dependsOn[1]",
  });
  expect(await verdict(engine.getTask("spy"))).toBe("not_found");
});
