import { LRUCache } from "lru-cache";
import {
  PRIORITY_LEVELS,
  type Broker,
  type Delivery,
  type Lane,
  type Message,
  type ReceiveRequest,
} from "../../ports/broker.js";
import { systemClock } from "../../ports/clock.js";
import { WaitingRoom } from "../waiting-room.js";
import type { Stream } from "./jetstream.js";
import { provision } from "./provision.js";
import { pull } from "./pull.js";
import { Sessions, type Site } from "./session.js";
import { textOf } from "./wire.js";

const NANOSECONDS = 1e9;
const CONSUMER = {
  ack_policy: "explicit",
  ack_wait: 30 * NANOSECONDS,
  max_ack_pending: -1,
  max_waiting: 10_000,
  inactive_threshold: 600 * NANOSECONDS,
};
/** Well short of the time in which an unused consumer expires. */
const TRUST_CONSUMER_FOR = 120_000;
/** A waiting receive looks again this often, in case a wake-up was lost or a delivery timed out. */
const RECHECK = 1000;
/** On a cluster, a consumer that has just been made can take a moment to find its messages. */
const WARM_UP = 250;

interface Session {
  readonly stream: Stream;
  /** By lane, the consumers that are known to exist. */
  readonly consumers: LRUCache<string, string>;
}

class NatsDelivery implements Delivery {
  readonly queue: string;
  readonly priority: number;
  readonly body: string;

  constructor(
    message: Message,
    readonly reply: string,
  ) {
    this.queue = message.queue;
    this.priority = message.priority;
    this.body = message.body;
  }
}

/**
 * A work-queue stream with a subject and a consumer for each lane.
 *
 * No pull is left waiting on the server, where it would take a message that a more urgent one should overtake. A
 * receive asks which lanes hold messages, pulls from those in order, and otherwise waits for a wake-up.
 */
export class NatsBroker implements Broker {
  private readonly sessions: Sessions<Session>;
  private readonly room = new WaitingRoom({ clock: systemClock, poll: RECHECK });
  private listening = false;

  constructor(private readonly site: Site) {
    this.sessions = new Sessions(site, async (wire) => ({
      stream: await provision(wire, site.layout.ready, site),
      consumers: new LRUCache({ max: 10_000, ttl: TRUST_CONSUMER_FOR }),
    }));
  }

  async publish(messages: readonly Message[]): Promise<void> {
    const { stream } = await this.sessions.current();
    await Promise.all(messages.map((message) => stream.append(this.site.layout.lane(message), message.body)));
    this.announce(stream, messages);
  }

  async receive(request: ReceiveRequest): Promise<Delivery[]> {
    this.listen();
    try {
      return await this.room.receive(request, async () => this.take(await this.sessions.current(), request));
    } catch (error) {
      if (this.sessions.closed) return [];
      throw error;
    }
  }

  async acknowledge(deliveries: readonly Delivery[]): Promise<void> {
    await this.answer(deliveries, "+ACK");
  }

  async release(deliveries: readonly Delivery[]): Promise<void> {
    this.announce(await this.answer(deliveries, "-NAK"), deliveries);
  }

  async depth(lanes: readonly Lane[]): Promise<number[]> {
    const { stream } = await this.sessions.current();
    const held = await this.held(
      stream,
      lanes.map(({ queue }) => queue),
    );
    // A server that was killed can hold messages that it will never deliver again, which only the consumer can tell.
    return Promise.all(
      lanes.map(async (lane) => {
        const count = held[this.site.layout.lane(lane)] ?? 0;
        return count && Math.min(count, (await stream.outstanding(this.site.layout.consumer(lane))) ?? count);
      }),
    );
  }

  async ping(): Promise<void> {
    await (await this.sessions.current()).stream.info();
  }

  close(): Promise<void> {
    this.room.close();
    return this.sessions.close();
  }

  /** By subject, how many messages the stream holds, those delivered and not yet acknowledged included. */
  private async held(stream: Stream, queues: readonly string[]): Promise<Readonly<Record<string, number>>> {
    return (await stream.info(this.site.layout.lanesOf(queues))).state.subjects ?? {};
  }

  private async take(session: Session, request: ReceiveRequest): Promise<Delivery[]> {
    const held = await this.held(
      session.stream,
      request.queues.map(({ name }) => name),
    );
    const taken: Delivery[] = [];
    for (const { name: queue, max } of request.queues) {
      const limit = Math.min(request.max, taken.length + max);
      for (let priority = 0; priority < PRIORITY_LEVELS && taken.length < limit; priority++) {
        const lane = { queue, priority };
        if (!held[this.site.layout.lane(lane)]) continue;
        try {
          taken.push(...(await this.takeFrom(session, lane, limit - taken.length)));
        } catch (error) {
          if (taken.length === 0) throw error;
          return taken;
        }
      }
    }
    return taken;
  }

  private async takeFrom({ stream, consumers }: Session, lane: Lane, max: number): Promise<Delivery[]> {
    const subject = this.site.layout.lane(lane);
    let consumer = consumers.get(subject);
    const wait = consumer === undefined && stream.wire.client.info?.cluster ? WARM_UP : undefined;
    if (consumer === undefined) {
      const durable = this.site.layout.consumer(lane);
      consumer = await stream.addConsumer({ ...CONSUMER, durable_name: durable, filter_subject: subject });
      consumers.set(subject, consumer);
    }
    const { messages, answered } = await pull(stream, { consumer, max, wait });
    if (!answered) consumers.delete(subject);
    return messages.map((message) => new NatsDelivery({ ...lane, body: textOf(message) }, message.reply ?? ""));
  }

  /** A consumer handles answers in order, so only the last to each needs to be confirmed. */
  private async answer(deliveries: readonly Delivery[], verdict: "+ACK" | "-NAK"): Promise<Stream> {
    const { stream } = await this.sessions.current();
    const data = Buffer.from(verdict);
    const last = new Map<string, string>();
    for (const delivery of deliveries) {
      if (!(delivery instanceof NatsDelivery)) continue;
      const lane = String(delivery.priority) + delivery.queue;
      const earlier = last.get(lane);
      if (earlier !== undefined) stream.wire.send(earlier, data);
      last.set(lane, delivery.reply);
    }
    await Promise.all([...last.values()].map((reply) => stream.wire.request(reply, data)));
    return stream;
  }

  private announce({ wire }: Stream, lanes: readonly Lane[]): void {
    const queues = new Set(lanes.map(({ queue }) => queue));
    // A connection of the user's may have been told not to echo.
    for (const queue of queues) this.room.wake(queue);
    if (queues.size > 0 && !wire.ended) wire.send(this.site.layout.wakeUps, [...queues].join("\n"));
  }

  private listen(): void {
    if (this.listening || this.sessions.closed) return;
    this.listening = true;
    this.site.connection.listen(this.site.layout.wakeUps, (queue) => {
      this.room.wake(queue);
    });
  }
}
