// A line for each stream, followed by a line for each of its messages.
import { connect, headers, type JetStreamManager, type NatsConnection } from "nats";
import { decodeBytes, type Dumper, encodeBytes, fromLines, toLines } from "./dump.js";

const NO_MESSAGE = 10037;

async function using<T>(url: string, work: (manager: JetStreamManager, nats: NatsConnection) => Promise<T>) {
  const nats = await connect({ servers: url });
  try {
    return await work(await nats.jetstreamManager({ timeout: 30_000 }), nats);
  } finally {
    await nats.close();
  }
}

async function messagesOf(manager: JetStreamManager, { config, state }) {
  const read = async (seq) => {
    try {
      const { subject, header, data } = await manager.streams.getMessage(config.name, { seq });
      // A condition held when the message was written, and would not hold again.
      const kept = [...header].filter(([name]) => !name.startsWith("Nats-Expected"));
      return [{ seq, subject, headers: Object.fromEntries(kept), data: encodeBytes(data) }];
    } catch (error) {
      if (error.api_error?.err_code === NO_MESSAGE) return [];
      throw error;
    }
  };
  return (await Promise.all(Array.from({ length: state.last_seq }, (_, index) => read(index + 1)))).flat();
}

function dump(url: string) {
  return using(url, async (manager) => {
    const lines = [];
    for await (const info of manager.streams.list()) {
      const { config, created, state } = info;
      const consumers = (await manager.consumers.list(config.name).next()).map((consumer) => consumer.config);
      lines.push({ config, created, last: state.last_seq, consumers: consumers.filter((each) => each.durable_name) });
      for (const message of await messagesOf(manager, info)) lines.push({ stream: config.name, ...message });
    }
    return toLines(lines);
  });
}

function restore(url: string, text: string) {
  return using(url, async (manager, nats) => {
    // The index names its bucket by the time it was made. A real backup keeps that time, and this cannot.
    for (const { config, created } of fromLines(text).filter((line) => line.config)) {
      text = text.replaceAll(created, (await manager.streams.add(config)).created);
    }
    const lines = fromLines(text);
    for (const { config, last, consumers } of lines.filter((line) => line.config)) {
      const messages = new Map(lines.filter(({ stream }) => stream === config.name).map((line) => [line.seq, line]));
      // Messages refer to each other by sequence, so each gap is filled and then emptied again.
      const gap = { subject: config.subjects[0].replaceAll(/[*>]/g, "gap"), headers: {}, data: "" };
      const publishing = Array.from({ length: last }, (_, index) => {
        const message = messages.get(index + 1) ?? gap;
        const header = headers();
        for (const [name, [value]] of Object.entries(message.headers)) header.set(name, value);
        return nats
          .jetstream({ timeout: 30_000 })
          .publish(message.subject, decodeBytes(message.data), { headers: header });
      });
      await Promise.all(publishing);
      await manager.streams.purge(config.name, { filter: gap.subject });
      for (const consumer of consumers) await manager.consumers.add(config.name, consumer);
    }
  });
}

export const nats: Dumper = {
  extension: "jsonl",
  dump,
  restore,
  count: (url) =>
    using(url, async (manager) => {
      const streams = (await manager.streams.list().next()).filter(({ state }) => state.messages > 0);
      return Object.fromEntries(streams.map(({ config, state }) => [config.name, state.messages]));
    }),
};
