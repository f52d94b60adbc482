import { afterAll, beforeAll, expect, test } from "vitest";
import { memoryBackend } from "../../src/backends/memory/backend.js";
import { openRig } from "./rig.js";

let rig;
beforeAll(async () => void (rig = await openRig(memoryBackend())));
afterAll(() => rig.close());

const task = (spec) => (api) => api.addTask({ name: "a", ...spec });
const member = (spec) => (api) => api.addChain({ steps: [{ tasks: [{ name: "a" }, { name: "b", ...spec }] }] });
const graph =
  (...specs) =>
  (api) =>
    api.addTasks(specs.map((spec) => ({ name: "a", ...spec })));
const line = Array.from({ length: 101 }, (_, n) => ({ id: `t${n}`, dependsOn: n > 0 ? [`t${n - 1}`] : [] }));
const schedule = (spec) => (api) =>
  api.putSchedule({ name: "s", cron: "@daily", target: { task: { name: "a" } }, ...spec });

test.each([
  ["name", /required/, task({ name: "" })],
  ["name", /256 bytes.*255/, task({ name: "é".repeat(128) })],
  ["queue", /control character/, task({ queue: "a\nb" })],
  ["id", /not valid Unicode/, task({ id: "\ud800" })],
  ["payload", /1048577 bytes.*1 MiB/, task({ payload: Buffer.alloc((1 << 20) + 1) })],
  ["payload", /must be bytes/, task({ payload: "text" })],
  ["delay", /negative/, task({ delay: -1 })],
  ["delay", /give one of them/, task({ delay: 1, runAt: 1 })],
  ["timeout", /zero/, task({ timeout: 0 })],
  ["retention", /NaN/, task({ retention: NaN })],
  ["runAt", /1970 to 9999/, task({ runAt: 1e18 })],
  ["deadline", /never run/, task({ runAt: 5, deadline: 5 })],
  ["maxRetries", /whole number/, task({ maxRetries: 1.5 })],
  ["backoff.maxDelay", /less than/, task({ backoff: { delay: 10, maxDelay: 5 } })],
  ["backoff.multiplier", /fixed/, task({ backoff: { strategy: "fixed", multiplier: 3 } })],
  ["priority", /critical, high/, task({ priority: "urgent" })],
  ["tags", /__proto__/, task({ tags: JSON.parse('{"__proto__":"x"}') })],
  ["concurrency.limit", /1 to 1000/, task({ concurrency: { key: "k", limit: 0 } })],
  ["unique.window", /zero/, task({ unique: { window: 0 } })],
  ["dependsOn[0]", /itself/, task({ id: "x", dependsOn: ["x"] })],
  ["onFailure.onFailure", /of its own/, task({ onFailure: { name: "b", onFailure: { name: "c" } } })],
  ["transaction", /Postgres, MySQL or SQLite/, (api) => api.addTask({ name: "a" }, { transaction: {} })],
  ["tasks[1].name", /required/, (api) => api.addTasks([{ name: "a" }, {}])],
  ["tasks", /10000/, (api) => api.addTasks(Array.from({ length: 10_001 }, () => ({ name: "a" })))],
  ["tasks[1].dependsOn[1]", /"y" is not a stored task/, graph({ id: "x" }, { dependsOn: ["x", "y"] })],
  ["tasks[1].dependsOn[0]", /"x" comes later, as tasks\[2\]/, graph({}, { dependsOn: ["x"] }, { id: "x" })],
  ["tasks[0].dependsOn[0]", /"y".*cycle/, graph({ id: "x", dependsOn: ["y"] }, { id: "y", dependsOn: ["x"] })],
  ["tasks[1].dependsOn[0]", /"x" has a unique key/, graph({ id: "x", unique: {} }, { dependsOn: ["x"] })],
  ["tasks[100].dependsOn[0]", /more than 100 tasks/, graph(...line)],
  ["steps", /at least one step/, (api) => api.addChain({ steps: [] })],
  ["steps[0].tasks[1].unique", /give the chain an id/, member({ unique: {} })],
  ["steps[0].tasks[1].dependsOn", /step before/, member({ dependsOn: ["x"] })],
  ["cron", /nonsense/, schedule({ cron: "nonsense" })],
  ["timeZone", /Mars/, schedule({ timeZone: "Mars/Olympus" })],
  ["timeZone", /elapsed time/, schedule({ cron: "@every 1d", timeZone: "Europe/Rome" })],
  ["task.id", /new id/, schedule({ target: { task: { name: "a", id: "x" } } })],
  ["target", /required/, schedule({ target: undefined })],
  ["count", /1 to 100/, (api) => api.previewSchedule({ cron: "@daily", count: 101 })],
  ["rateLimit.period", /zero/, (api) => api.updateQueue("q", { rateLimit: { count: 1, period: 0 } })],
  ["states", /at least one/, (api) => api.purgeQueue("q", [])],
  ["pageToken", /gave out/, (api) => api.listTasks({ pageToken: "x" })],
  ["workerId", /required/, (api) => api.claimTasks({ workerId: "" })],
  ["renewals[0].progress.fraction", /0 to 1/, (api) => api.heartbeat([{ lease: "x", progress: { fraction: 2 } }])],
])("refuses %s with %s, and stores nothing", async (field, message, call) => {
  await expect(call(rig.api)).rejects.toMatchObject({
    code: "invalid_argument",
    field,
    message: expect.stringMatching(message),
  });
  expect(await rig.leftovers()).toEqual([]);
});

test.each([
  ...["getTask", "cancelTask", "retryTask", "deleteTask", "getChain", "cancelChain", "retryChain", "deleteQueue"],
  ...["getSchedule", "deleteSchedule", "pauseSchedule", "resumeSchedule", "triggerSchedule"],
])("%s says that an unknown id was not found", async (call) => {
  await expect(rig.api[call]("nobody")).rejects.toMatchObject({ code: "not_found" });
});

test("a lease that was never given out is lost", async () => {
  const lost = [{ lease: "made up", reason: "lease_lost" }];
  expect(await rig.api.heartbeat([{ lease: "made up" }])).toEqual(lost);
  expect(await rig.api.finishTasks([{ kind: "success", lease: "made up" }])).toEqual(lost);
});
