import { Validator } from "@seriousme/openapi-schema-validator";
import { createRequire } from "node:module";
import { expect, test } from "vitest";
import { ROUTES } from "../../src/http/routes/table.js";
import { claimOne } from "../grpc/fixture.js";
import { startHttp } from "../support/http.js";

// The validator's own Ajv, which knows the draft of JSON Schema that OpenAPI 3.1 uses.
const Ajv = createRequire(createRequire(import.meta.url).resolve("@seriousme/openapi-schema-validator"))(
  "ajv/dist/2020",
);

const BIG = '{"id": 9007199254740993123,\n "price": 1.10}';

test("every route does its work, and what goes in and out fits the OpenAPI document", async () => {
  const { call, stream } = await startHttp();
  const document = (await call("GET /openapi.json")).json;
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  const ajv = new Ajv({ strict: false, validateFormats: false });
  const fits = (content, value) => {
    ajv.validate({ ...Object.values(content)[0].schema, components: document.components }, value);
    expect(ajv.errors).toBeNull();
  };
  const documented = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  const used = new Set();
  /** A path's parameter is written as `{name=value}`. */
  const use = async (line, body) => {
    const [method, path] = line.replace(/=[^{}]*\}/, "}").split(/[ ?]/);
    const real = line.replace(/\{\w+=(.*)\}/, "$1");
    const { requestBody, responses } = document.paths[path][method.toLowerCase()];
    used.add(`${method} ${path}`);
    if (body) fits(requestBody.content, body);
    const { status, json } = responses[200]?.content["text/event-stream"]
      ? { status: 200, json: (await (await stream(real.split(" ")[1])).next()).data }
      : await call(real, body);
    expect(Object.keys(responses), `${real}: ${JSON.stringify(json)}`).toContain(String(status));
    if (status !== 204) fits(responses[status].content, json);
    return json;
  };
  const claim = async (queue) =>
    (await use("POST /leases/claim", { workerId: "w", queues: [queue], wait: "20s" })).attempts[0];
  const finish = (outcome) => use("POST /leases/finish", { outcomes: [outcome] });

  const options = {
    tags: { a: "b=c" },
    maxRetries: 0,
    unique: true,
    concurrency: { key: "k" },
    onFailure: { name: "tidy", queue: "idle" },
  };
  expect(await use("POST /tasks?watch=true", { id: "t", name: "job", payload: [1], ...options })).toEqual({
    id: "t",
    duplicate: false,
  });
  const { lease, payload } = await claim("default");
  expect(payload).toEqual([1]);
  await use("POST /leases/heartbeat", {
    renewals: [{ lease, checkpoint: { at: 3 }, progress: { fraction: 0.5, data: 7 } }],
  });
  expect(await use("GET /tasks/{id=t}/events")).toMatchObject({ state: "running", progress: { data: 7 } });
  await expect.poll(async () => (await use("GET /workers")).items).toMatchObject([{ id: "w", running: 1 }]);
  await finish({ kind: "failure", lease, message: "no", stack: "here" });
  expect((await use("GET /tasks?state=failed&tag=a=b=c&name=job&queue=default")).items).toMatchObject([{ id: "t" }]);
  await use("POST /tasks/{id=t}/retry");
  const again = await claim("default");
  await finish({ kind: "release", lease: again.lease, delay: "1h" });
  expect((await use("POST /tasks/{id=t}/cancel")).state).toBe("cancelled");
  await use("DELETE /tasks/{id=t}");
  fits(document.paths["/tasks/{id}"].get.responses.default.content, (await call("GET /tasks/t")).json);

  await use("POST /chains", { id: "c", steps: [[{ id: "first", name: "a", queue: "q" }], { name: "b", queue: "q" }] });
  expect((await use("POST /chains/{id=c}/cancel")).state).toBe("cancelled");
  await use("POST /chains/{id=c}/retry");
  await finish({ kind: "success", lease: (await claim("q")).lease, resultBase64: "/w==" });
  const second = await claim("q");
  expect(second.inputs).toMatchObject([{ taskId: "first", resultBase64: "/w==" }]);
  expect((await use("POST /leases/inputs", { lease: second.lease, pageToken: "0" })).items).toEqual(second.inputs);
  await finish({ kind: "success", lease: second.lease, result: null });
  expect(await use("GET /chains/{id=c}?wait=20s")).toMatchObject({ state: "succeeded", result: null });
  expect((await use("GET /chains?state=succeeded")).items).toHaveLength(1);
  expect((await use("GET /tasks/{id=first}")).resultBase64).toBe("/w==");
  await use("DELETE /workers/{id=w}");

  await use("PUT /schedules/{name=s}", { cron: "@yearly", task: { name: "job", queue: "cron" } });
  expect((await use("POST /schedules/{name=s}/pause")).paused).toBe(true);
  expect((await use("POST /schedules/{name=s}/resume")).paused).toBe(false);
  expect(await use("POST /schedules/{name=s}/trigger", { id: "run" })).toEqual({ id: "run" });
  expect((await use("GET /schedules/{name=s}")).runs).toMatchObject([{ id: "run" }]);
  expect((await use("GET /schedules")).items).toHaveLength(1);
  await use("DELETE /schedules/{name=s}");
  expect((await use("GET /preview?cron=@daily&count=1&after=2030-01-01T09:00Z")).times).toEqual([
    "2030-01-02T00:00:00.000Z",
  ]);

  await use("POST /tasks/batch", {
    tasks: Array.from({ length: 250 }, (_, n) => ({ name: n % 5 ? "odd" : "fifth", queue: "bulk" })),
  });
  expect(await use("POST /tasks/retry", { state: "queued", queue: "bulk" })).toEqual({ changed: 0, skipped: 250 });
  expect(await use("POST /tasks/cancel", { state: "queued", queue: "bulk" })).toEqual({ changed: 250, skipped: 0 });
  expect((await use("POST /tasks/retry", { state: "cancelled", name: "fifth" })).changed).toBe(50);
  expect((await use("POST /tasks/delete", { state: "cancelled", queue: "bulk" })).changed).toBe(200);
  expect((await use("PATCH /queues/{name=bulk}", { rateLimit: { count: 5, period: "1m" } })).counts.queued).toBe(50);
  expect(await use("POST /queues/{name=bulk}/purge", { states: ["queued"] })).toEqual({ deleted: 50 });
  await use("DELETE /queues/{name=bulk}");
  expect((await use("GET /queues")).items.map(({ name }) => name)).toEqual(["cron", "default", "idle", "q"]);
  for (const path of ["/queues/{name=q}/events", "/events", "/throughput", "/health", "/me"]) await use(`GET ${path}`);

  expect([...used].sort()).toEqual(documented.sort());
  expect(documented).toEqual(ROUTES.map(({ method, path }) => `${method} ${path}`).sort());
});

test("a 19-digit integer keeps its bytes in a payload, a result and a stream", async () => {
  const { api, call, stream } = await startHttp();
  await call("POST /tasks", `{"id": "t", "name": "job", "payload": ${BIG}}`);
  const events = await stream("/tasks/t/events");
  expect((await events.next()).text).toContain(BIG);
  const { lease, payload } = await claimOne(api);
  expect(Buffer.from(payload).toString()).toBe(BIG);
  await call("POST /leases/finish", `{"outcomes": [{"kind": "success", "lease": "${lease}", "result": ${BIG}}]}`);
  expect((await call("GET /tasks/t")).text).toContain(`"result":${BIG}`);
  let last;
  for (let event = await events.next(); event; event = await events.next()) last = event;
  expect(last).toMatchObject({ event: "task", data: { state: "succeeded" } });
});

test.each(["a/b?c#d", "été 100%", "batch", "-", ".."])("a task can have the id %s", async (id) => {
  const { call } = await startHttp();
  await call("POST /tasks", { id, name: "job" });
  for (const path of [encodeURIComponent(id), `-?id=${encodeURIComponent(id)}`]) {
    expect((await call(`GET /tasks/${path}`)).json.id).toBe(id);
  }
});

test("the streams of all queues hear old queues and new ones, and end with an error when the server closes", async () => {
  const { api, server, stream } = await startHttp();
  const cancelOne = async (queue) => api.cancelTask((await api.addTask({ name: "job", queue })).id);
  await api.updateQueue("old", {});
  const [events, throughput] = await Promise.all([stream("/events"), stream("/throughput")]);
  await events.next();
  await cancelOne("old");
  expect((await events.next()).data.items).toMatchObject([{ queue: "old", state: "cancelled" }]);
  await expect
    .poll(async () => (await throughput.next()).data.queues)
    .toEqual([{ name: "old", succeeded: 0, failed: 0, cancelled: 1, retrying: 0 }]);

  let heard;
  void events.next().then((event) => (heard = event));
  await expect.poll(() => cancelOne("new").then(() => heard?.data.items[0].queue), { timeout: 20_000 }).toBe("new");
  await server.close();
  while (heard.event !== "error") heard = await events.next();
  expect(heard.data.error.code).toBe("unavailable");
});

test("workers can be listed without a read of the tasks that they run", async () => {
  const { api, call } = await startHttp();
  await api.addTask({ name: "job" });
  await api.claimTasks({ workerId: "w" });
  await expect.poll(async () => (await call("GET /workers")).json.items).toMatchObject([{ id: "w", running: 1 }]);
  expect((await call("GET /workers?skipRunning=true")).json.items).toMatchObject([{ id: "w", running: 0 }]);
});

test("a caller who leaves ends its watches", async () => {
  const signals = [];
  const around = (api) => ({
    listQueues: () => api.listQueues(),
    watchQueue: (name, options) => (signals.push(options.signal), api.watchQueue(name, options)),
    watchThroughput: (options) => (signals.push(options.signal), api.watchThroughput(options)),
  });
  const { api, stream } = await startHttp({ around });
  await api.updateQueue("q", {});
  const streams = await Promise.all(["/events", "/throughput", "/queues/q/events"].map(stream));
  expect(signals.map(({ aborted }) => aborted)).toEqual([false, false, false]);
  for (const each of streams) each.leave();
  await expect.poll(() => signals.map(({ aborted }) => aborted)).toEqual([true, true, true]);
});
