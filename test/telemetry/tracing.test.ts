import { join } from "node:path";
import { context, propagation, SpanStatusCode, trace } from "@opentelemetry/api";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { expect, onTestFinished, test } from "vitest";
import { chain, defineTask } from "../../src/index.js";
import { tracedAdds, withTracing } from "../../src/telemetry/tracing.js";
import { claimOne } from "../grpc/fixture.js";
import { memoryServer } from "../support/batons.js";
import { startHttp } from "../support/http.js";
import { ROOT, startWorker } from "../support/processes.js";

function installSdk() {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  onTestFinished(() => [trace, context, propagation].forEach((api) => api.disable()));
  return exporter;
}

test("with no SDK nothing stands in the way of an add or a handler", () => {
  const [api, options] = [{}, {}];
  expect(tracedAdds(api)).toBe(api);
  expect(withTracing(options)).toBe(options);
  installSdk();
  expect(tracedAdds(api)).not.toBe(api);
});

test("one trace runs from the caller through every attempt of a three-step chain in another process", async () => {
  const exporter = installSdk();
  const server = await memoryServer();
  const baton = await server.connect();
  const worker = await startWorker(join(ROOT, "test/telemetry/fixtures/traced-handlers.js"), [
    "--server",
    server.address,
  ]);
  const [one, two, three] = ["one", "two", "three"].map((name) => defineTask(name, { backoff: { delay: 0 } }));

  const run = await trace
    .getTracer("app")
    .startActiveSpan("request", (span) => baton.add(chain(one, 1).next(two).next(three)).finally(() => span.end()));
  expect(await run.result()).toBe(40);
  const { stdout } = await worker.stop();

  const here = exporter
    .getFinishedSpans()
    .map((span) => ({ name: span.name, ...span.spanContext(), parent: span.parentSpanContext?.spanId }));
  const there = [...stdout.matchAll(/^span (.*)$/gm)].map(([, json]) => JSON.parse(json));
  const spans = [...here, ...there];
  expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(1);
  expect(spans.map(({ name, parent }) => [name, spans.find(({ spanId }) => spanId === parent)?.name])).toEqual([
    ["add chain", "request"],
    ["request", undefined],
    ["run one", "add chain"],
    ["run two", "add chain"],
    ["run two", "add chain"],
    ["query", "run three"],
    ["run three", "add chain"],
  ]);
  expect(there.slice(1, 3)).toMatchObject([
    {
      status: { code: SpanStatusCode.ERROR, message: "not yet" },
      attributes: { "baton.attempt": 1, "baton.chain.id": run.id },
    },
    { status: { code: SpanStatusCode.UNSET }, attributes: { "baton.attempt": 2, "baton.ending": "succeeded" } },
  ]);
});

test("a trace header on an HTTP add reaches the attempt", async () => {
  const { api, call } = await startHttp();
  const traceparent = `00-${"a".repeat(32)}-${"b".repeat(16)}-01`;
  await call("POST /tasks", { name: "job" }, { traceparent });
  expect((await claimOne(api)).traceContext).toEqual({ traceparent });
});
