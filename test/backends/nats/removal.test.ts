import { connect } from "nats";
import { expect, onTestFinished, test } from "vitest";
import { Stream } from "../../../src/backends/nats/jetstream.js";
import { Wire } from "../../../src/backends/nats/wire.js";
import { times } from "../../../src/testing/conformance/subject.js";
import { hasBackend } from "../../support/backends.js";
import { startProxy } from "../../support/proxy.js";
import { startNats } from "../../support/servers.js";
import { forTest, messagesIn, open, operate } from "./rig.js";

test.runIf(hasBackend("nats"))("a removal in bulk takes hundreds of messages in one round trip", async () => {
  const server = await forTest(startNats());
  const proxy = await forTest(startProxy(server));
  const operator = await operate(server.url);
  await operator.streams.add({ name: "spent", subjects: ["spent"], storage: "memory" });
  const client = await connect({ servers: proxy.url });
  const wire = new Wire(client, "NATS");
  onTestFinished(() => {
    wire.end(wire.error("unavailable", "is closed"));
    return client.close();
  });
  await Promise.all(times(300, () => wire.request("spent", "")));
  expect(await messagesIn(operator, "spent")).toBe(300);

  proxy.stall("replies");
  const sequences = times(300, (index) => index + 1);
  const removing = new Stream(wire, "spent").remove(sequences, { bulk: true });
  await expect.poll(() => messagesIn(operator, "spent")).toBe(0);
  proxy.heal();
  await removing;
});

test.runIf(hasBackend("nats"))(
  "a deleted stream is made again, on 2.9 only once its files have had time to go",
  async () => {
    const server = await forTest(startNats());
    const client = await connect({ servers: server.url });
    onTestFinished(() => client.close());
    const operator = await client.jetstreamManager();
    const { broker, store } = open(server.url);
    await Promise.all([broker.ping(), store.ping()]);
    const deletedAt = Date.now();
    await operator.streams.delete("baton_test_ready");

    const message = { queue: "q", priority: 2, body: "a" };
    await expect.poll(() => broker.publish([message]).then(() => true)).toBe(true);
    const { created } = await operator.streams.info("baton_test_ready");
    expect(Date.parse(created) - deletedAt).toBeGreaterThanOrEqual(client.info?.version.startsWith("2.9.") ? 900 : 0);
    expect(await broker.receive({ queues: [{ name: "q", max: 1 }], max: 1, wait: 5000 })).toMatchObject([message]);
  },
);
