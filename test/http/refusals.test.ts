import { request } from "node:http";
import { expect, test } from "vitest";
import { MAX_BODY_BYTES } from "../../src/http/body.js";
import { rawRequest, startHttp } from "../support/http.js";

test("a bad request gets the status and the words for its fault, and adds nothing", async () => {
  const { api, call } = await startHttp();
  for (const [status, words, ...sent] of [
    [400, "name is required", "POST /tasks", {}],
    [400, "write maxRetries", "POST /tasks", { name: "a", max_retries: 1 }],
    [400, "maxRetries must be a whole number", "POST /tasks", { name: "a", maxRetries: -1 }],
    [400, "tasks[1].name", "POST /tasks/batch", { tasks: [{ name: "a" }, { name: "" }] }],
    [400, "not valid JSON", "POST /tasks", '{"name": '],
    [400, "UTF-8", "POST /tasks", Buffer.from([0x22, 0xff, 0x22])],
    [400, "nested more than 200", "POST /tasks", "[".repeat(1_000_000)],
    [415, "Content-Type: application/json", "POST /tasks", '{"name":"a"}', { "content-type": "text/plain" }],
    [400, "state is required", "POST /tasks/delete"],
    [400, '"status" is not a known parameter', "GET /tasks?status=failed"],
    [400, "state is given twice", "GET /tasks?state=failed&state=queued"],
    [400, "pageSize is", "GET /tasks?pageSize=-1"],
    [400, "wait is", "GET /tasks/t?wait=soon"],
    [400, "percent-encoded", "GET /tasks/%ff"],
    [400, "the URL says", "PUT /schedules/a", { name: "b", cron: "@daily", task: { name: "a" } }],
    [404, 'task "t" was not found', "GET /tasks/t/events"],
    [404, "no route", "GET /jobs"],
    [405, "takes POST or GET", "PUT /tasks"],
  ]) {
    const answer = await call(...sent);
    expect([answer.status, answer.json.error.message]).toEqual([status, expect.stringContaining(words)]);
  }
  expect((await api.listTasks()).items).toEqual([]);
});

test.each([
  ["by its stated length", { "content-length": MAX_BODY_BYTES + 1 }, 1],
  ["as it arrives", {}, MAX_BODY_BYTES + 1],
])("a body that is too large is refused %s, before it has ended", async (_, headers, size) => {
  const { url } = await startHttp();
  const sent = request(`${url}/api/v1/tasks`, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
  });
  sent.write(Buffer.alloc(size, " "));
  const response = await new Promise((resolve, reject) => sent.on("response", resolve).on("error", reject));
  expect(response.statusCode).toBe(413);
  sent.destroy();
});

test("a request that a browser marks as another site's changes nothing", async () => {
  const { api, call, url } = await startHttp();
  await api.addTask({ id: "t", name: "job" });
  for (const headers of [
    { origin: "https://other.example" },
    { origin: "null" },
    { origin: `${url}0` },
    { "sec-fetch-site": "cross-site" },
    { "sec-fetch-site": "same-site", origin: url },
  ]) {
    const answer = await call("POST /tasks/t/cancel", undefined, headers);
    expect([answer.status, answer.headers["access-control-allow-origin"]]).toEqual([403, undefined]);
  }
  expect((await api.getTask("t")).state).toBe("queued");
  for (const headers of [{ origin: url }, { "sec-fetch-site": "same-origin" }]) {
    expect((await call("GET /tasks/t", undefined, headers)).status).toBe(200);
  }
});

test("without keys, only host names that no stranger controls are served", async () => {
  const { call, url } = await startHttp({ allowHosts: ["Queue.Example"] });
  const statusAs = async (host) => (await call("GET /tasks", undefined, { host, origin: `http://${host}` })).status;
  for (const host of ["rebound.example:8080", "localhost.example", "127.0.0.1.example"])
    expect(await statusAs(host)).toBe(403);
  for (const host of ["localhost:8080", "[::1]:8080", "queue.example"]) expect(await statusAs(host)).toBe(200);
  expect((await rawRequest(url, "/metrics", { headers: { host: "rebound.example" } })).status).toBe(403);
});

test("an unexpected failure goes to the log, and not to the caller", async () => {
  const { call, logger } = await startHttp({
    around: () => ({ listQueues: () => Promise.reject(new Error("private")) }),
  });
  const { status, text } = await call("GET /queues");
  expect([status, text.includes("private")]).toEqual([500, false]);
  expect(logger.lines).toMatchObject([{ level: "error", fields: { err: { message: "private" } } }]);
});
