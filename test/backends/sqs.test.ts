import { randomBytes } from "node:crypto";
import { DeleteQueueCommand, ListQueuesCommand, SQSClient } from "@aws-sdk/client-sqs";
import { expect, onTestFinished, test } from "vitest";
import { bytes, chain, connect, defineTask } from "../../src/index.js";
import { MIB } from "../../src/model/limits.js";
import type { Broker } from "../../src/ports/broker.js";
import { times } from "../../src/testing/conformance/subject.js";
import { startSqs } from "../support/sqs.js";
import { failure, forThisTest, open } from "./opening.js";

type Entry = { Id: string; MessageBody: string };

const messages = (count: number) => times(count, (index) => ({ queue: "q", priority: 2, body: String(index) }));
const receive = (broker: Broker, max: number, wait = 60_000) =>
  broker.receive({ queues: [{ name: "q", max }], max, wait });

async function drain(broker: Broker, count: number) {
  const bodies: string[] = [];
  while (bodies.length < count) bodies.push(...(await receive(broker, count)).map(({ body }) => body));
  return bodies;
}

async function start() {
  const sqs = await forThisTest(startSqs());
  const { broker } = await open(sqs.url, { store: "memory:" });
  const inputsOf = (action: string) => sqs.calls.filter((call) => call.action === action).map(({ input }) => input);
  const credentials = { accessKeyId: "dummy", secretAccessKey: "dummy" };
  const client = new SQSClient({ region: "us-east-1", endpoint: sqs.endpoint, credentials });
  onTestFinished(() => client.destroy());
  return { ...sqs, broker, inputsOf, client };
}

test("runs a chain with payloads of 1 MiB through the user's client, and leaves that open", async () => {
  const { client, inputsOf } = await start();
  const baton = await connect({ broker: client, store: "memory:" });
  onTestFinished(() => baton.close());
  const reverse = defineTask<Uint8Array, Uint8Array>("reverse", { codec: bytes, queue: "rapports/été" });
  baton.work([reverse.handler((payload) => Buffer.from(payload).reverse())]);
  const payload = randomBytes(MIB);
  const result = await (await baton.add(chain(reverse, payload).next(reverse))).result();
  expect(payload.equals(result)).toBe(true);
  expect(JSON.stringify(inputsOf("SendMessageBatch")).length).toBeLessThan(5000);
  await baton.close();
  expect((await client.send(new ListQueuesCommand())).QueueUrls).toHaveLength(5);
});

test("sends ten messages a call, and only the failed entries of a batch again", async () => {
  const { broker, faults, inputsOf } = await start();
  faults.before = ({ action, input }) => {
    if (action !== "SendMessageBatch" || inputsOf(action).length > 1) return undefined;
    const failed = (input.Entries as Entry[]).splice(3, 2);
    const Failed = failed.map(({ Id }) => ({ Id, Code: "InternalError", SenderFault: false }));
    faults.after = (call) => (call.input === input ? { Failed } : undefined);
    return undefined;
  };
  await broker.publish(messages(25));
  expect(inputsOf("SendMessageBatch").map(({ Entries }) => (Entries as Entry[]).length)).toEqual([8, 2, 10, 5]);
  expect((await drain(broker, 25)).sort()).toEqual(times(25, String).sort());
  expect(await receive(broker, 1, 0)).toEqual([]);
});

test("a message that keeps failing fails the publish, and one that cannot be deleted is still delivered", async () => {
  const { broker, faults, inputsOf } = await start();
  await broker.publish(messages(1));
  const Failed = [{ Id: "0", Code: "InternalError", SenderFault: false }];
  faults.before = ({ action }) => (action.endsWith("Batch") ? { body: { Successful: [], Failed } } : undefined);
  await expect(broker.publish(messages(1))).rejects.toMatchObject(failure("unavailable", /refused 1 .*InternalError/));
  expect(await drain(broker, 1)).toEqual(["0"]);
  expect(inputsOf("DeleteMessageBatch")).toHaveLength(3);
});

test("waiting receives share one long poll for each priority, and make no other call", async () => {
  const { broker, calls, inputsOf } = await start();
  const waiting = receive(broker, 1);
  await expect.poll(() => inputsOf("ReceiveMessage").filter((input) => input.WaitTimeSeconds === 20)).toHaveLength(5);
  const before = calls.length;
  expect(await Promise.all(times(20, () => receive(broker, 1, 50)))).toEqual(times(20, () => []));
  expect(calls).toHaveLength(before);
  await broker.publish(messages(1));
  expect(await waiting).toEqual(messages(1));
});

test("creates a queue again after it was deleted", async () => {
  const { broker, client } = await start();
  await broker.publish(messages(1));
  const { QueueUrls = [] } = await client.send(new ListQueuesCommand());
  await client.send(new DeleteQueueCommand({ QueueUrl: QueueUrls[0] }));
  await expect(broker.publish(messages(1))).rejects.toMatchObject(failure("unavailable", /has lost a queue/));
  await broker.publish(messages(2));
  expect(await drain(broker, 2)).toEqual(["0", "1"]);
});

test.each([
  { type: "InvalidClientTokenId", status: 403, code: "failed_precondition", problem: /did not get valid credentials/ },
  { type: "AccessDeniedException", status: 403, code: "failed_precondition", problem: /denies these credentials/ },
  { type: "RequestThrottled", status: 400, code: "unavailable", problem: /limiting the rate/ },
  { type: "InternalFailure", status: 500, code: "unavailable", problem: /cannot be reached/ },
])("explains $type in one line", async ({ type, status, code, problem }) => {
  const { broker, faults } = await start();
  faults.before = () => ({ status, body: { __type: `com.amazonaws.sqs#${type}`, message: "no" } });
  await expect(broker.ping()).rejects.toMatchObject(failure(code, problem));
});

test("refuses to be a store, and a URL that it would misread", async () => {
  const { url } = await start();
  await expect(connect(url)).rejects.toMatchObject(failure("invalid_argument", /only a broker/));
  for (const bad of [
    url.replace("-1?", "-1/queue?"),
    url.replace("dummy:", ""),
    url.replace("http://", ""),
    `${url}&x=1`,
  ]) {
    await expect(open(bad, { store: "memory:" })).rejects.toMatchObject({ code: "invalid_argument" });
  }
});
