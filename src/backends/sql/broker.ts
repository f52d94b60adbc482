import { MINUTE } from "../../model/time.js";
import type { Broker, Delivery, ReceiveRequest } from "../../ports/broker.js";
import type { Share } from "../shared-connection.js";
import type { SqlConnection } from "./connection.js";
import type { Taken } from "./dialect.js";

/** Counting a lane costs by its messages, and is done every second. */
const MOST_COUNTED = 1000;
const TAKEN_PER_SWEEP = 50_000;

/** A message is gone once taken. */
export function sqlBroker(share: Share<SqlConnection>): Broker {
  const connection = share.use();
  let unswept = 0;

  async function take(request: ReceiveRequest): Promise<Taken[]> {
    const { database } = connection;
    const taken = await database.run(({ messages }) => messages.take(request));
    unswept += taken.length;
    if (unswept >= TAKEN_PER_SWEEP && database.dialect.settings.connections > 1) {
      unswept = 0;
      // If this fails, the server does the same in its own time.
      database.run(async ({ messages }) => messages.sweep?.(), MINUTE).catch(() => undefined);
    }
    return taken;
  }

  return {
    async publish(batch) {
      if (batch.length > 0) await share.use().database.run(({ messages }) => messages.put(batch));
      connection.announce(batch);
    },
    async receive(request) {
      const { room } = share.use();
      if (request.wait > 0) connection.watch();
      return room.receive(request, () => take(request));
    },
    acknowledge: () => Promise.resolve(),
    async release(deliveries) {
      const taken = deliveries.filter(isTaken);
      if (taken.length > 0) await share.use().database.run(({ messages }) => messages.putBack(taken));
      connection.announce(taken);
    },
    depth: async (lanes) =>
      lanes.length === 0 ? [] : share.use().database.run(({ messages }) => messages.depth(lanes, MOST_COUNTED)),
    async ping() {
      await share.use().database.ping();
    },
    async close() {
      connection.room.close();
      await connection.flush();
      await share.close();
    },
  };
}

function isTaken(delivery: Delivery): delivery is Taken {
  return "id" in delivery;
}
