import { expect, test } from "vitest";
import { bytes, claimOne } from "../grpc/fixture.js";
import { first, startGuarded } from "./rig.js";

const SECRET = "hunter2";
const payload = bytes(JSON.stringify({ password: SECRET }));

/** The secret is in every place that holds users' bytes. */
async function startWithSecrets() {
  const rig = await startGuarded({ viewer: { role: "viewer" }, producer: { role: "producer" } });
  const { engine } = rig;
  const onFailure = { name: "tidy", queue: "idle", payload };
  const task = { name: "job", payload, onFailure, maxRetries: 0 };
  const finish = async (outcome) => {
    const { lease } = await claimOne(engine);
    await engine.heartbeat([
      { lease, checkpoint: payload, progress: { fraction: 0.5, message: "half", data: payload } },
    ]);
    await engine.finishTasks([{ lease, ...outcome }]);
  };
  await engine.addTask({ ...task, id: "failed" });
  await finish({ kind: "failure", message: "the bank said no" });
  await engine.addChain({ id: "chain", steps: [{ tasks: [{ ...task, id: "done" }] }], onFailure });
  await finish({ kind: "success", result: payload });
  await engine.getChain("chain", { wait: 20_000 });
  await engine.putSchedule({ name: "one", cron: "@yearly", target: { task } });
  await engine.putSchedule({
    name: "many",
    cron: "@yearly",
    target: { chain: { steps: [{ tasks: [task] }], onFailure } },
  });
  return rig;
}

const holdsSecret = (value) =>
  value instanceof Uint8Array
    ? Buffer.from(value).includes(SECRET)
    : typeof value === "object" && value !== null
      ? Object.values(value).some(holdsSecret)
      : String(value).includes(SECRET);

async function readOneByOne({ grpc, call, stream }) {
  const paths = ["/tasks/failed", "/tasks/done?wait=1s", "/chains/chain", "/schedules/one", "/schedules/many"];
  return Promise.all([
    grpc.getTask("failed"),
    grpc.getTask("done", { wait: 1000 }),
    first(grpc.watchTask("done")),
    grpc.getChain("chain"),
    grpc.getSchedule("one"),
    grpc.getSchedule("many"),
    ...paths.map(async (path) => (await call(`GET ${path}`)).json),
    (await stream("/tasks/done/events")).next(),
  ]);
}

test("a viewer gets no payload, result, fallback payload or progress data where a producer does", async () => {
  const { as } = await startWithSecrets();
  expect((await readOneByOne(as("producer"))).filter((answer) => !holdsSecret(answer))).toEqual([]);
  const answers = await readOneByOne(as("viewer"));
  expect(answers.filter((answer) => holdsSecret(answer) || answer.error)).toEqual([]);
  expect(answers[0]).toMatchObject({
    state: "failed",
    errors: [{ message: "the bank said no" }],
    progress: { message: "half" },
  });
});

test("lists and logs leave out a failed task's payload, and a viewer cannot retry or delete it", async () => {
  const { as, engine, logger } = await startWithSecrets();
  for (const { call } of [as("viewer"), as("producer")]) {
    for (const path of ["/tasks", "/chains", "/schedules"]) {
      const { items } = (await call(`GET ${path}`)).json;
      expect(items.length).toBeGreaterThan(0);
      expect(items.filter(holdsSecret)).toEqual([]);
    }
  }
  const { call } = as("viewer");
  expect((await call("POST /tasks/failed/retry")).status).toBe(403);
  expect((await call("DELETE /tasks/failed")).status).toBe(403);
  expect((await engine.getTask("failed")).state).toBe("failed");
  expect(logger.lines.map(({ message }) => message)).toContain("a task failed");
  expect(holdsSecret(logger.lines)).toBe(false);
});

test("a viewer cannot make a queue by listening to it", async () => {
  const { as, engine } = await startGuarded({ viewer: { role: "viewer" } });
  expect((await as("viewer").stream("/queues/unused/events")).status).toBe(404);
  expect(await engine.listQueues()).toEqual([]);
});
