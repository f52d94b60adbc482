import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import express from "express";
import fastify from "fastify";
import { expect, onTestFinished, test } from "vitest";
import { createHttpHandler } from "../../src/http/index.js";
import { memoryBaton } from "../support/batons.js";
import { apiClient, rawRequest, startHttp } from "../support/http.js";

const base = "/admin/queue";

function pages() {
  const folder = mkdtempSync(join(tmpdir(), "baton-pages-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, "site/assets"), { recursive: true });
  writeFileSync(join(folder, "site/index.html"), "<p>home");
  writeFileSync(join(folder, "site/assets/app-1.js"), "run()");
  writeFileSync(join(folder, "outside.js"), "private");
  return join(folder, "site");
}

async function listen(app) {
  const server = app.listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

const FRAMEWORKS = {
  Express: (baton, options) => listen(express().use(base, createHttpHandler(baton, options)).use(express.json())),
  Fastify(baton, options) {
    const app = fastify({ forceCloseConnections: true });
    onTestFinished(() => app.close());
    const handler = createHttpHandler(baton, { ...options, basePath: base });
    const onRequest = async (request, reply) => handler(request.raw, reply.hijack().raw);
    for (const path of [base, `${base}/*`]) app.all(path, { onRequest }, () => {});
    return app.listen({ port: 0, host: "127.0.0.1" });
  },
};

test.each(Object.keys(FRAMEWORKS))("the API, streams and pages work under a path in %s", async (name) => {
  const baton = await memoryBaton();
  const url = await FRAMEWORKS[name](baton, { dashboard: pages() });
  const { call, stream } = apiClient(url, { base });
  await call("POST /tasks", '{"id": "a/b", "name": "job", "payload": 9007199254740993123}');
  expect((await (await stream("/tasks/a%2Fb/events")).next()).text).toContain("9007199254740993123");
  baton.work({ other: () => "done" });
  await call("POST /tasks", { id: "c", name: "other" });
  expect((await call("GET /tasks/c?wait=20s")).json).toMatchObject({ errors: [], result: "done" });

  const home = await fetch(url + base);
  expect([home.url, await home.text()]).toEqual([`${url}${base}/`, "<p>home"]);
  expect(await (await fetch(new URL("assets/app-1.js", home.url))).text()).toBe("run()");
  expect((await fetch(`${url}${base}/ready`)).status).toBe(200);
});

test("behind a body parser it says what is wrong, and does not hang", async () => {
  const url = await listen(
    express()
      .use(express.json())
      .use(createHttpHandler(await memoryBaton())),
  );
  expect((await apiClient(url).call("POST /tasks", { name: "job" })).json.error.message).toContain(
    "before any body parser",
  );
});

test("pages come with a strict policy, and no path leads out of their folder", async () => {
  const { url } = await startHttp({ dashboard: pages() });
  const { headers } = await rawRequest(url, "/");
  expect(headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
  expect(headers["cache-control"]).toBe("no-store");
  expect((await rawRequest(url, "/assets/app-1.js")).headers["cache-control"]).toContain("immutable");
  for (const path of [
    "/../outside.js",
    "/assets/../../outside.js",
    "/%2e%2e/outside.js",
    "/..\\outside.js",
    "/none.js",
  ]) {
    expect((await rawRequest(url, path)).status).toBe(404);
  }
});
