import { credentials, Metadata, status as STATUS } from "@grpc/grpc-js";
import { describe, expect, test } from "vitest";
import { gateOf } from "../../src/access/gate.js";
import { ROLES_BY_OPERATION } from "../../src/access/roles.js";
import { QueueServiceService } from "../../src/gen/baton/v1/queue_service.js";
import { ScheduleServiceService } from "../../src/gen/baton/v1/schedule_service.js";
import { TaskServiceService } from "../../src/gen/baton/v1/task_service.js";
import { ClaimTasksRequest, WorkerServiceClient, WorkerServiceService } from "../../src/gen/baton/v1/worker_service.js";
import { createKey, Keyring } from "../../src/http/index.js";
import { ROUTES } from "../../src/http/routes/table.js";
import { Metrics } from "../../src/telemetry/metrics.js";
import { closing, message } from "../grpc/fixture.js";
import { rawRequest } from "../support/http.js";
import { first, startGuarded, verdict } from "./rig.js";

const [READ, PRODUCE, WORK, ADMIN] = ["viewer producer admin", "producer admin", "worker admin", "admin"];
const task = { name: "job" };
const chain = { steps: [{ tasks: [task] }] };
const lease = "no-such-lease";

/** Who may make each call, its arguments over gRPC, and its request over HTTP. Written apart from the server's table. */
const CALLS = {
  addTask: [PRODUCE, [task], "POST /tasks", task],
  addTasks: [PRODUCE, [[task]], "POST /tasks/batch", { tasks: [task] }],
  getTask: [READ, ["t"], "GET /tasks/t"],
  watchTask: [READ, ["t"], "GET /tasks/t/events"],
  listTasks: [READ, [], "GET /tasks"],
  cancelTask: [PRODUCE, ["t"], "POST /tasks/t/cancel"],
  retryTask: [ADMIN, ["t"], "POST /tasks/t/retry"],
  deleteTask: [ADMIN, ["t"], "DELETE /tasks/t"],
  addChain: [PRODUCE, [chain], "POST /chains", chain],
  getChain: [READ, ["c"], "GET /chains/c"],
  listChains: [READ, [], "GET /chains"],
  cancelChain: [PRODUCE, ["c"], "POST /chains/c/cancel"],
  retryChain: [ADMIN, ["c"], "POST /chains/c/retry"],
  putSchedule: [
    PRODUCE,
    [{ name: "s", cron: "@yearly", target: { task } }],
    "PUT /schedules/s",
    { cron: "@yearly", task },
  ],
  getSchedule: [READ, ["s"], "GET /schedules/s"],
  listSchedules: [READ, [], "GET /schedules"],
  pauseSchedule: [PRODUCE, ["s"], "POST /schedules/s/pause"],
  resumeSchedule: [PRODUCE, ["s"], "POST /schedules/s/resume"],
  triggerSchedule: [PRODUCE, ["s"], "POST /schedules/s/trigger"],
  deleteSchedule: [PRODUCE, ["s"], "DELETE /schedules/s"],
  previewSchedule: [READ, [{ cron: "@daily" }], "GET /preview?cron=@daily"],
  claimTasks: [WORK, [{ workerId: "w" }], "POST /leases/claim", { workerId: "w" }],
  heartbeat: [WORK, [[{ lease }]], "POST /leases/heartbeat", { renewals: [{ lease }] }],
  listInputs: [WORK, [lease, "1"], "POST /leases/inputs", { lease, pageToken: "1" }],
  finishTasks: [
    WORK,
    [[{ kind: "success", lease }]],
    "POST /leases/finish",
    { outcomes: [{ kind: "success", lease }] },
  ],
  retireWorker: [WORK, ["w"], "DELETE /workers/w"],
  listWorkers: [READ, [], "GET /workers"],
  listQueues: [READ, [], "GET /queues"],
  watchQueue: [READ, ["default"], "GET /queues/default/events"],
  watchThroughput: [READ, [], "GET /throughput"],
  updateQueue: [ADMIN, ["default", { maxRunning: 9 }], "PATCH /queues/default", { maxRunning: 9 }],
  purgeQueue: [ADMIN, ["default", ["failed"]], "POST /queues/default/purge", { states: ["failed"] }],
  deleteQueue: [ADMIN, ["default"], "DELETE /queues/default"],
};

const ONLY_HTTP = {
  retryMatchingTasks: [ADMIN, [], "POST /tasks/retry", { state: "failed" }],
  cancelMatchingTasks: [PRODUCE, [], "POST /tasks/cancel", { state: "failed" }],
  deleteMatchingTasks: [ADMIN, [], "POST /tasks/delete", { state: "failed" }],
  watchAllQueues: [READ, [], "GET /events"],
  checkHealth: [`${READ} worker`, [], "GET /health"],
  getCaller: [`${READ} worker`, [], "GET /me"],
};

const ROLES = ["viewer", "producer", "worker", "admin"];
const GRANTS = Object.fromEntries(ROLES.map((role) => [role, { role }]));

test("the table here has every operation, every gRPC call and every route", () => {
  const services = [TaskServiceService, WorkerServiceService, ScheduleServiceService, QueueServiceService];
  expect([...Object.keys(CALLS), "interruptClaim"].sort()).toEqual(services.flatMap(Object.keys).sort());
  expect([...Object.keys(CALLS), "checkHealth"].sort()).toEqual(Object.keys(ROLES_BY_OPERATION).sort());
  expect(Object.keys({ ...CALLS, ...ONLY_HTTP }).sort()).toEqual(
    ROUTES.map((route) => route.name ?? route.operation).sort(),
  );
});

describe.each([...ROLES, "no key", "a wrong key"])("with %s", (who) => {
  const start = async () => {
    const { engine, as, using } = await startGuarded(GRANTS);
    await engine.addTask({ ...task, id: "t", delay: 3_600_000 });
    await engine.addChain({ ...chain, id: "c" });
    await engine.putSchedule({ name: "s", cron: "@yearly", target: { task } });
    return ROLES.includes(who) ? as(who) : using(who === "no key" ? undefined : "baton_wrong");
  };
  const check = async (table, attempt) => {
    const [seen, wanted] = [{}, {}];
    for (const [name, [roles, ...request]] of Object.entries(table)) {
      // The lease is made up, which only a caller who was let in can be told.
      seen[name] = (await attempt(name, ...request)).replace(
        name === "listInputs" ? "failed_precondition" : "allowed",
        "allowed",
      );
      wanted[name] = !ROLES.includes(who) ? "unauthenticated" : roles.includes(who) ? "allowed" : "permission_denied";
    }
    expect(seen).toEqual(wanted);
  };

  test("each gRPC call is allowed or refused as the role says", async () => {
    const { grpc } = await start();
    await check(CALLS, (name, args) =>
      verdict(name.startsWith("watch") ? first(grpc[name](...args)) : grpc[name](...args)),
    );
  });

  test("each HTTP request is allowed or refused as the role says", async () => {
    const { call, stream } = await start();
    await check({ ...CALLS, ...ONLY_HTTP }, async (name, _, line, body) => {
      if (name.startsWith("watch") && (await stream(line.split(" ")[1])).status === 200) return "allowed";
      return (await call(line, body)).json?.error?.code ?? "allowed";
    });
  });
});

test("only a key that may claim can interrupt a claim, and only its own", async () => {
  const { engine, address, as } = await startGuarded(GRANTS);
  const client = closing(new WorkerServiceClient(address, credentials.createInsecure()));
  const call = (who, method, request) =>
    new Promise((resolve) => {
      const metadata = Metadata.fromHttp2Headers(who ? { authorization: `Bearer ${as(who).key}` } : {});
      client[method](request, metadata, (error, answer) => resolve(error ? STATUS[error.code] : answer));
    });
  const claim = call("worker", "claimTasks", {
    ...message(ClaimTasksRequest),
    workerId: "w",
    claimId: "1",
    wait: { seconds: 60n, nanos: 0 },
  });
  await expect.poll(() => engine.listWorkers()).toHaveLength(1);

  const answers = [];
  for (const who of [undefined, "viewer", "producer", "admin", "worker"])
    answers.push(await call(who, "interruptClaim", { claimId: "1" }));
  const refusals = ["UNAUTHENTICATED", "PERMISSION_DENIED", "PERMISSION_DENIED"];
  expect(answers).toEqual([...refusals, { found: false }, { found: true }]);
  expect(await claim).toMatchObject({ attempts: [] });
});

test("a method that the table of roles does not list is closed, even to an admin", () => {
  const { key, entry } = createKey({ name: "root", role: "admin" });
  const { api } = gateOf({ brandNew: () => "reached", close: () => "closed" }, new Keyring([entry]))(key);
  expect(() => api.brandNew()).toThrow("no key may");
  expect(() => api.close()).toThrow("no key may");
});

test("a caller can ask what its key allows, and learns nothing of the hash", async () => {
  const { as } = await startGuarded({ ci: { role: "worker", queues: ["a"] } });
  expect((await as("ci").call("GET /me")).json).toEqual({
    name: "ci",
    role: "worker",
    queues: ["a"],
    operations: ["checkHealth", "claimTasks", "heartbeat", "listInputs", "finishTasks", "retireWorker"],
  });
});

test("probes need no key, and metrics need one that may read every queue", async () => {
  const { as, url } = await startGuarded(
    { ...GRANTS, limited: { role: "admin", queues: ["a"] } },
    { metrics: new Metrics() },
  );
  const status = async (path, name) =>
    (await rawRequest(url, path, { headers: name ? { authorization: `Bearer ${as(name).key}` } : {} })).status;
  expect(await Promise.all(["/live", "/ready", "/health"].map((path) => status(path)))).toEqual([200, 200, 200]);
  const callers = [undefined, "worker", "limited", "viewer"];
  expect(await Promise.all(callers.map((name) => status("/metrics", name)))).toEqual([401, 403, 403, 200]);
});
