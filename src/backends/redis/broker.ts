import { SECOND, type Millis } from "../../model/time.js";
import { PRIORITY_LEVELS } from "../../ports/broker.js";
import type { Broker, Lane, Message, ReceiveRequest } from "../../ports/broker.js";
import { systemClock } from "../../ports/clock.js";
import type { Share } from "../shared-connection.js";
import { WaitingRoom } from "../waiting-room.js";
import type { RedisConnection } from "./connection.js";
import { laneName } from "./layout.js";
import type { Packable } from "./pack.js";
import { itemsOf, SCRIPTS } from "./scripts.js";

/** Covers an announcement that was lost. */
const POLL: Millis = 2 * SECOND;

export interface RedisBrokerOptions {
  /** Whether the store is on this server too. Its records then bound the messages, so a full Redis may take them. */
  readonly besideStore: () => boolean;
}

/**
 * Lanes are plain lists, and a message is gone once taken. Receives wait on a channel and not in a blocking pop, so any
 * number of them share one connection, and ending one loses nothing.
 */
export function redisBroker(share: Share<RedisConnection>, { besideStore }: RedisBrokerOptions): Broker {
  const room = new WaitingRoom({ clock: systemClock, poll: POLL });
  let subscribed = false;
  return {
    publish: async (messages) => pushMessages(share.use(), messages, { evenIfFull: besideStore() }),
    async receive(request) {
      const redis = share.use();
      if (!subscribed && request.wait > 0) {
        subscribed = true;
        redis.subscribe(redis.layout.readyChannel, { hear: room.wake.bind(room), started: room.wakeAll.bind(room) });
      }
      return room.receive(request, () => take(redis, request));
    },
    acknowledge: () => Promise.resolve(),
    release: async (deliveries) => pushMessages(share.use(), deliveries, { evenIfFull: true, ahead: true }),
    depth: async (lanes) => depth(share.use(), lanes),
    async ping() {
      await share.use().ping();
    },
    close() {
      room.close();
      return share.close();
    },
  };
}

const queueOf = ({ queue }: Lane): string => queue;

export async function pushMessages(
  redis: RedisConnection,
  messages: readonly Message[],
  { evenIfFull, ahead = false }: { readonly evenIfFull: boolean; readonly ahead?: boolean },
): Promise<void> {
  await redis.layout.scatter(ahead ? messages.toReversed() : messages, queueOf, async (partition, group) => {
    const input: Packable[] = [redis.layout.readyChannel, ahead ? "LPUSH" : "RPUSH", evenIfFull];
    for (const message of group) input.push(laneName(message), message.body);
    await redis.run({ script: SCRIPTS.push, partition, input });
    return [];
  });
}

function depth(redis: RedisConnection, lanes: readonly Lane[]): Promise<number[]> {
  return redis.layout.scatter(lanes, queueOf, async (partition, group) =>
    itemsOf(await redis.run({ script: SCRIPTS.depth, partition, input: group.map(laneName) })).map(Number),
  );
}

async function take(redis: RedisConnection, request: ReceiveRequest): Promise<Message[]> {
  const { layout } = redis;
  const { queues, max } = request;
  const [only = layout.first, ...others] = new Set(queues.map(({ name }) => layout.partitionOf(name)));
  if (others.length === 0) return takeFrom(redis, only, request);

  // Preference runs across partitions, so they take turns. A look at all of them first spares the empty ones a turn.
  const lanes = queues.flatMap(({ name }) =>
    Array.from({ length: PRIORITY_LEVELS }, (_, priority) => ({ queue: name, priority })),
  );
  const depths = await depth(redis, lanes);
  const filled = new Set(lanes.filter((_, index) => depths[index] !== 0).map(queueOf));
  const taken: Message[] = [];
  try {
    for (const queue of queues) {
      if (taken.length === max || !filled.has(queue.name)) continue;
      taken.push(
        ...(await takeFrom(redis, layout.partitionOf(queue.name), { queues: [queue], max: max - taken.length })),
      );
    }
  } catch (error) {
    if (taken.length === 0) throw error;
  }
  return taken;
}

async function takeFrom(
  redis: RedisConnection,
  partition: string,
  { queues, max }: Pick<ReceiveRequest, "queues" | "max">,
): Promise<Message[]> {
  const input: Packable[] = [PRIORITY_LEVELS, max];
  for (const queue of queues) input.push(queue.name, Math.min(queue.max, max));
  const taken: Message[] = [];
  for (const lane of itemsOf(await redis.run({ script: SCRIPTS.take, partition, input }))) {
    const [name, level, bodies] = itemsOf(lane);
    const [queue, priority] = [String(name), Number(level)];
    for (const body of String(bodies).split("\n")) taken.push({ queue, priority, body });
  }
  return taken;
}
