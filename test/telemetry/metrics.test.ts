import { expect, onTestFinished, test } from "vitest";
import { serveHttp } from "../../src/http/index.js";
import { Metrics } from "../../src/telemetry/metrics.js";
import { hasBackend } from "../support/backends.js";
import { gate, memoryBaton } from "../support/batons.js";
import { rawRequest, startHttp } from "../support/http.js";
import { startProxy } from "../support/proxy.js";
import { startRedis } from "../support/servers.js";

async function startMeasured() {
  const metrics = new Metrics();
  const baton = await memoryBaton({ listeners: [metrics.engine()] });
  metrics.watch(baton);
  const server = await serveHttp(baton, { address: "127.0.0.1:0", metrics });
  onTestFinished(() => server.close());
  return { baton, metrics, scrape: async () => (await rawRequest(server.url, "/metrics")).text.split("\n") };
}

test("a scrape has counts, depths, run times and the use of slots", async () => {
  const { baton, metrics, scrape } = await startMeasured();
  const held = gate();
  const handlers = { ok: () => 1, bad: () => Promise.reject(new Error("no")), slow: () => held.opened };
  const worker = baton.work(handlers, { concurrency: 4, listeners: [metrics.worker()] });
  await baton.addMany("ok", [1, 2]);
  await baton.add("bad", 1, { maxRetries: 1, backoff: { delay: 0 } });
  await baton.add("slow");
  await baton.add('say "hi"\\', 1, { queue: "idle" });
  await expect
    .poll(scrape)
    .toEqual(
      expect.arrayContaining([
        'baton_tasks_added_total{queue="default",task="ok"} 2',
        'baton_tasks_added_total{queue="idle",task="say \\"hi\\"\\\\"} 1',
        'baton_task_outcomes_total{queue="default",task="ok",state="succeeded"} 2',
        'baton_task_outcomes_total{queue="default",task="bad",state="failed"} 1',
        'baton_attempts_total{queue="default",task="bad",ending="failed"} 2',
        'baton_attempt_duration_seconds_count{queue="default",task="ok"} 2',
        'baton_task_wait_seconds_count{queue="default"} 5',
        'baton_queue_tasks{queue="idle",state="queued"} 1',
        expect.stringMatching(/^baton_queue_latency_seconds\{queue="idle"\} [\d.]*[1-9]/),
        'baton_backend_up{part="store"} 1',
        "baton_worker_slots 4",
        "baton_worker_slots_used 1",
      ]),
    );
  held.open();
  await worker.close();
  expect(await scrape()).toContain("baton_worker_slots 0");
});

test("names without end make no series without end, and nothing goes uncounted", async () => {
  const { baton, scrape } = await startMeasured();
  await baton.api.addTasks(Array.from({ length: 900 }, (_, n) => ({ name: `task-${n}`, queue: `queue-${n % 150}` })));
  const lines = await scrape();
  const values = (pattern) => lines.filter((line) => pattern.test(line)).map((line) => Number(line.split(" ").at(-1)));
  const [added, queued] = [values(/^baton_tasks_added_total/), values(/^baton_queue_tasks.*"queued"/)];
  expect([added.length, queued.length]).toEqual([301, 101]);
  expect([added, queued].map((all) => all.reduce((a, b) => a + b))).toEqual([900, 900]);
});

test.runIf(hasBackend("redis"))("in an outage a server is live but not ready, and can still be scraped", async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const proxy = await startProxy(redis);
  const metrics = new Metrics();
  const { api, url, call } = await startHttp({ backend: proxy.url, metrics });
  onTestFinished(proxy.stop);
  metrics.watchApi(api);
  const get = (path) => rawRequest(url, path);
  expect((await get("/ready")).status).toBe(200);

  await proxy.cut();
  const [live, ready, health, scrape, detail] = await Promise.all([
    ...["/live", "/ready", "/health", "/metrics"].map(get),
    call("GET /health"),
  ]);
  expect([live.status, ready.status, health.json]).toEqual([
    200,
    503,
    { status: "down", parts: { store: "down", broker: "down" } },
  ]);
  expect(scrape.text).toContain('baton_backend_up{part="store"} 0');
  expect(detail.json.items[0].problem).toBeTypeOf("string");
  await proxy.heal();
  await expect.poll(async () => (await get("/ready")).status, { timeout: 20_000 }).toBe(200);
});
