import { connect } from "nats";
import { expect, onTestFinished, test } from "vitest";
import { Stream } from "../../../src/backends/nats/jetstream.js";
import { Wire } from "../../../src/backends/nats/wire.js";
import { times } from "../../../src/testing/conformance/subject.js";
import { hasBackend } from "../../support/backends.js";
import { startProxy } from "../../support/proxy.js";
import { startNats } from "../../support/servers.js";
import { forTest, messagesIn, operate } from "./rig.js";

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
