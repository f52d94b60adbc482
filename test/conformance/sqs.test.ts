import { afterAll, beforeAll, test } from "vitest";
import { openBackends } from "../../src/backends/open.js";
import { brokerConformance } from "../../src/testing/conformance/index.js";
import { startProxy, type TestProxy } from "../support/proxy.js";
import { startSqs } from "../support/sqs.js";

let sqs: Awaited<ReturnType<typeof startSqs>>;
let proxy: TestProxy;
beforeAll(async () => {
  sqs = await startSqs();
  proxy = await startProxy(sqs);
});
afterAll(async () => {
  await proxy.stop();
  await sqs.stop();
});

const cases = brokerConformance({
  open: async (namespace) => (await openBackends({ broker: proxy.url, store: "memory:", namespace })).broker,
  outage: { begin: () => proxy.cut(), end: () => proxy.heal() },
});
for (const { name, run } of cases) test(name, run);
