import { createHash } from "node:crypto";
import { setMaxListeners } from "node:events";
import { ListQueuesCommand, type SQSClient } from "@aws-sdk/client-sqs";
import type { Millis } from "../../model/time.js";
import { PRIORITY_LEVELS } from "../../ports/broker.js";
import type { Broker, Lane, Message, ReceiveRequest } from "../../ports/broker.js";
import { systemClock } from "../../ports/clock.js";
import type { Backend, BackendOptions } from "../backend.js";
import { WaitingRoom } from "../waiting-room.js";
import { Fifo } from "./fifo.js";
import { WatchedLane } from "./lane.js";
import { SqsService } from "./service.js";
import { targetOfClient, targetOfUrl } from "./target.js";

/** Ten messages cost two round trips, so a large receive stops at what it has after this long. */
const MOST_GATHERING: Millis = 250;

export function sqsBackend(urlOrClient: string | SQSClient, { namespace }: BackendOptions): Backend {
  const target = typeof urlOrClient === "string" ? targetOfUrl(urlOrClient) : targetOfClient(urlOrClient);
  let broker: Broker | undefined;
  return { broker: () => (broker ??= sqsBroker(new SqsService(target), namespace)) };
}

/** SQS takes 80 letters, digits, `-` and `_`. The readable part is for people, and the hash tells queues apart. */
function sqsNameOf(namespace: string, { queue, priority }: Lane): string {
  const readable = queue.replace(/[^\w-]/g, "_").slice(0, 19);
  const hash = createHash("sha256").update(`${namespace}/${queue}`).digest("hex").slice(0, 20);
  return `${namespace}-${readable}-${hash}-${priority}.fifo`;
}

/** SQS has no priorities, so each lane is a queue of its own there. A message is gone once taken. */
function sqsBroker(service: SqsService, namespace: string): Broker {
  const room = new WaitingRoom({ clock: systemClock });
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const lanes = new Map<string, WatchedLane>();

  function laneOf({ queue, priority }: Lane): WatchedLane {
    const key = `${priority}${queue}`;
    const lane =
      lanes.get(key) ??
      new WatchedLane(new Fifo(service, sqsNameOf(namespace, { queue, priority })), {
        isWaiting: () => room.queues.includes(queue),
        wake: () => room.wake(queue),
        closed: closing.signal,
      });
    lanes.set(key, lane);
    return lane;
  }

  async function publish(messages: readonly Message[]): Promise<void> {
    const groups = new Map<WatchedLane, string[]>();
    for (const message of messages) {
      const lane = laneOf(message);
      const bodies = groups.get(lane) ?? [];
      groups.set(lane, bodies);
      bodies.push(message.body);
    }
    await Promise.all([...groups].map(([lane, bodies]) => lane.put(bodies)));
  }

  async function take({ queues, max }: ReceiveRequest): Promise<Message[]> {
    const end = systemClock.elapsed() + MOST_GATHERING;
    const priorities = Array.from({ length: PRIORITY_LEVELS }, (_, priority) => priority);
    // Lanes are tried in turn, but can be created side by side.
    await Promise.all(
      queues.flatMap(({ name }) => priorities.map((priority) => laneOf({ queue: name, priority }).fifo.open())),
    );
    const taken: Message[] = [];
    try {
      for (const { name: queue, max: share } of queues) {
        const limit = Math.min(max, taken.length + share);
        for (const priority of priorities) {
          while (taken.length < limit) {
            if (taken.length > 0 && systemClock.elapsed() > end) return taken;
            const bodies = await laneOf({ queue, priority }).take(limit - taken.length);
            if (bodies.length === 0) break;
            taken.push(...bodies.map((body) => ({ queue, priority, body })));
          }
        }
      }
    } catch (error) {
      if (taken.length === 0) throw error;
    }
    return taken;
  }

  return {
    publish,
    receive: (request) => room.receive(request, () => take(request)),
    acknowledge: () => Promise.resolve(),
    release: publish,
    depth: (some) => Promise.all(some.map((lane) => laneOf(lane).fifo.depth())),
    async ping() {
      const command = new ListQueuesCommand({ QueueNamePrefix: `${namespace}-`, MaxResults: 1 });
      await service.call((sqs, options) => sqs.send(command, options));
    },
    async close() {
      room.close();
      closing.abort();
      service.close();
    },
  };
}
