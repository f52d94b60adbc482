import assert from "node:assert/strict";
import { MINUTE } from "../../model/time.js";
import { PRIORITY_LEVELS } from "../../ports/broker.js";
import type { Broker, Delivery, Message, ReceiveRequest } from "../../ports/broker.js";
import { assertUnavailable, AWKWARD_NAMES, becomes, casesOf, duringOutage, promptly, times } from "./subject.js";
import type { Checks, ConformanceCase, Subject } from "./subject.js";

/** The contract of `Broker`, as cases for any test runner. Run them one at a time. */
export function brokerConformance(subject: Subject<Broker>): ConformanceCase[] {
  return casesOf(subject, { ...deliveryChecks, ...waitChecks, ...(subject.outage && outageChecks(subject.outage)) });
}

const message = (body: string, queue = "q", priority = 2): Message => ({ queue, priority, body });
const numbered = (count: number): Message[] => times(count, (index) => message(String(index)));
const bodies = (deliveries: readonly Delivery[]): string[] => deliveries.map(({ body }) => body);

function request(fields: Partial<ReceiveRequest> = {}): ReceiveRequest {
  return { queues: [{ name: "q", max: 1000 }], max: 1000, wait: MINUTE, ...fields };
}

/** Receives and acknowledges exactly `count` messages, however the broker splits them. */
async function drain(broker: Broker, count: number, fields: Partial<ReceiveRequest> = {}): Promise<Message[]> {
  const all: Message[] = [];
  while (all.length < count) {
    const max = Math.min(fields.max ?? 1000, count - all.length);
    const deliveries = await promptly(broker.receive(request({ ...fields, max })));
    assert.ok(deliveries.length >= 1 && deliveries.length <= max, `Got ${String(deliveries.length)} messages`);
    await broker.acknowledge(deliveries);
    all.push(...deliveries.map(({ body, queue, priority }) => message(body, queue, priority)));
  }
  return all;
}

/** Long enough for a receive that started before it to be waiting. Fails if the queue has a message. */
async function assertEmpty(broker: Broker, name = "q"): Promise<void> {
  assert.deepEqual(await promptly(broker.receive(request({ queues: [{ name, max: 1 }], wait: 50 }))), []);
}

const deliveryChecks: Checks<Broker> = {
  async "delivers each message once, oldest first"(broker, open) {
    const messages = numbered(1010);
    await broker.publish(messages.slice(0, 1000));
    await broker.publish(messages.slice(1000));
    assert.deepEqual(await drain(await open(), 1010), messages);
    await assertEmpty(broker);
  },

  async "delivers equal messages as often as they were published"(broker) {
    await broker.publish([message("same"), message("same")]);
    await broker.publish([message("same")]);
    assert.deepEqual(bodies(await drain(broker, 3)), ["same", "same", "same"]);
  },

  async "answers empty batches"(broker) {
    await Promise.all([broker.publish([]), broker.acknowledge([]), broker.release([])]);
    assert.deepEqual(await broker.depth([]), []);
  },

  async "takes the most urgent first"(broker) {
    const messages = times(PRIORITY_LEVELS, (priority) => message("m", "q", priority));
    for (const max of [1, 1000]) {
      await broker.publish(messages.toReversed());
      assert.deepEqual(await drain(broker, PRIORITY_LEVELS, { max }), messages);
    }
  },

  async "takes from queues in the order of preference, and from no others"(broker) {
    await broker.publish([message("other", "c", 0), message("second", "a", 0), message("first", "b", 4)]);
    const queues = ["empty", "b", "a"].map((name) => ({ name, max: 10 }));
    assert.deepEqual(bodies(await drain(broker, 2, { queues, max: 1 })), ["first", "second"]);
    assert.deepEqual(await broker.receive(request({ queues, wait: 0 })), []);
  },

  async "keeps to the limit of each queue and of the whole request"(broker) {
    await broker.publish(["a", "b"].flatMap((queue) => times(6, (index) => message(queue, queue, index % 3))));
    const queues = [
      { name: "a", max: 2 },
      { name: "b", max: 5 },
    ];
    assert.match(bodies(await broker.receive(request({ queues, max: 4 }))).join(""), /^(a|aab{0,2})$/);
  },

  async "keeps apart queues whose names differ in any way, and returns bodies unchanged"(broker) {
    const names = [...AWKWARD_NAMES, "q".repeat(255), `${"q".repeat(254)}r`, `${"😀".repeat(63)}...`];
    const messages = [...names.map((name) => message(name, name)), message("😀".repeat(128), "longest")];
    await broker.publish(messages);
    for (const sent of messages.toReversed()) {
      assert.deepEqual(await drain(broker, 1, { queues: [{ name: sent.queue, max: 1 }] }), [sent]);
    }
  },

  async "gives each message to one of many competing receivers"(broker, open) {
    const handles = [broker, await open(), await open()];
    const shares = [...handles, ...handles].map((handle) => drain(handle, 50, { max: 7 }));
    const messages = numbered(300);
    const publishing = times(10, (batch) => broker.publish(messages.slice(batch * 30, batch * 30 + 30)));
    const [received] = await Promise.all([Promise.all(shares), ...publishing]);
    assert.deepEqual(bodies(received.flat()).sort(), bodies(messages).sort());
    await assertEmpty(broker);
  },

  async "makes released messages available again, in their own lanes"(broker, open) {
    const other = await open();
    await broker.publish([message("a", "q", 1)]);
    const held = await broker.receive(request());
    await assertEmpty(other);
    const waiting = drain(other, 1);
    await broker.release(held);
    assert.deepEqual(await waiting, [message("a", "q", 1)]);
    await assertEmpty(broker);
  },

  async "reports the depth of each lane, and zero once it is drained"(broker) {
    const lanes = [message("", "q", 2), message("", "q", 0), message("", "q", 1), message("", "unused")];
    await broker.publish([...numbered(3), message("urgent", "q", 0)]);
    assert.deepEqual((await broker.depth(lanes)).map(Math.sign), [1, 1, 0, 0]);
    await becomes(() => broker.depth(lanes), [3, 1, 0, 0]);
    await drain(broker, 4);
    await becomes(() => broker.depth(lanes), [0, 0, 0, 0]);
  },

  async "keeps namespaces apart"(broker, open) {
    await broker.publish([message("a")]);
    await assertEmpty(await open("neighbour"));
    assert.deepEqual(bodies(await drain(broker, 1)), ["a"]);
  },
};

const waitChecks: Checks<Broker> = {
  async "takes what is there without waiting, when the wait is zero"(broker) {
    assert.deepEqual(await promptly(broker.receive(request({ wait: 0 }))), []);
    await broker.publish([message("a")]);
    assert.deepEqual(bodies(await broker.receive(request({ wait: 0 }))), ["a"]);
  },

  async "answers with nothing only when the wait has ended"(broker) {
    const start = performance.now();
    const waiting = broker.receive(request({ wait: 300 }));
    await broker.publish([message("a", "elsewhere")]);
    assert.deepEqual(await promptly(waiting), []);
    assert.ok(performance.now() - start >= 290);
  },

  async "wakes for one message on any of its queues and priorities, from any handle"(broker, open) {
    const queues = ["a", "b"].map((name) => ({ name, max: 10 }));
    for (const [priority, publisher] of [broker, await open()].entries()) {
      const waiting = drain(broker, 1, { queues });
      await assertEmpty(broker, "idle");
      await publisher.publish([message("m", "b", priority * 4)]);
      assert.deepEqual(await waiting, [message("m", "b", priority * 4)]);
    }
  },

  async "serves many waiting receives, and other calls while they wait"(broker) {
    const waiting = Promise.all(times(50, () => drain(broker, 1)));
    await assertEmpty(broker, "idle");
    await promptly(broker.ping());
    await promptly(broker.publish(numbered(50)));
    assert.deepEqual(bodies((await waiting).flat()).sort(), bodies(numbered(50)).sort());
  },

  async "ends a wait when its signal fires, or has fired"(broker) {
    const stop = new AbortController();
    const waiting = broker.receive(request({ signal: stop.signal }));
    await assertEmpty(broker, "idle");
    stop.abort();
    assert.deepEqual(await promptly(waiting), []);
    assert.deepEqual(await promptly(broker.receive(request({ signal: stop.signal }))), []);
  },

  async "loses no message to a receive that is ended as it arrives"(broker, open) {
    const other = await open();
    const received: Message[] = [];
    for (const [round, sent] of numbered(20).entries()) {
      const stop = new AbortController();
      const waiting = broker.receive(request({ signal: stop.signal }));
      if (round % 4 < 2) await broker.ping();
      const publishing = other.publish([sent]);
      if (round % 2 === 0) await publishing;
      stop.abort();
      const [deliveries] = await Promise.all([promptly(waiting), publishing]);
      await broker.acknowledge(deliveries);
      received.push(...deliveries);
    }
    received.push(...(await drain(other, 20 - received.length)));
    assert.deepEqual(bodies(received).sort(), bodies(numbered(20)).sort());
  },

  async "ends waiting receives when it closes, any number of times, while other handles go on"(broker, open) {
    const other = await open();
    const waiting = broker.receive(request());
    await assertEmpty(broker, "idle");
    const [deliveries] = await promptly(Promise.all([waiting, broker.close(), broker.close()]));
    assert.deepEqual(deliveries, []);
    await assert.rejects(promptly(broker.publish([message("late")])), { name: "BatonError" });
    await other.publish([message("a")]);
    assert.deepEqual(bodies(await drain(other, 1)), ["a"]);
  },
};

function outageChecks(outage: NonNullable<Subject<Broker>["outage"]>): Checks<Broker> {
  return {
    async "fails fast while its server is away, never sends those calls, and comes back by itself"(broker, open) {
      await assertEmpty(broker);
      await duringOutage(outage, broker, () => assertUnavailable(broker.publish([message("refused")])));
      const waiting = drain(broker, 1);
      await (await open()).publish([message("back")]);
      assert.deepEqual(bodies(await waiting), ["back"]);
    },

    async "closes while its server is away"(broker, open) {
      const closing = await open();
      const waiting = Promise.allSettled([closing.receive(request())]);
      await duringOutage(outage, broker, async () => {
        await promptly(Promise.all([closing.close(), waiting]));
      });
    },
  };
}
