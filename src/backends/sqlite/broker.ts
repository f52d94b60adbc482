import { SECOND, type Millis } from "../../model/time.js";
import type { Broker, Message, ReceiveRequest } from "../../ports/broker.js";
import { systemClock } from "../../ports/clock.js";
import type { Share } from "../shared-connection.js";
import { WaitingRoom } from "../waiting-room.js";
import type { SqliteConnection } from "./connection.js";

/** Covers a signal that was missed. */
const POLL: Millis = 2 * SECOND;

/** The engine mends lost and repeated messages, so none is worth a sync of the disk. */
const UNSYNCED = { durable: false };

/** A message is gone once taken. */
export function sqliteBroker(share: Share<SqliteConnection>): Broker {
  const room = new WaitingRoom({ clock: systemClock, poll: POLL });
  let listening = false;
  const put = async (batch: readonly Message[], end: "front" | "back"): Promise<void> =>
    share.use().write(({ messages }) => {
      messages.put(batch, end);
    }, UNSYNCED);
  return {
    publish: (messages) => put(messages, "back"),
    async receive(request) {
      const sqlite = share.use();
      if (!listening && request.wait > 0) {
        listening = true;
        sqlite.listen("ready", room.wake.bind(room));
      }
      return room.receive(request, () => take(sqlite, request));
    },
    acknowledge: () => Promise.resolve(),
    release: (deliveries) => put(deliveries, "front"),
    depth: async (lanes) => share.use().read(({ messages }) => lanes.map((lane) => messages.depth(lane))),
    ping: async () => share.use().ping(),
    close() {
      room.close();
      return share.close();
    },
  };
}

/** Looks first, so that an idle worker never takes the write lock. */
async function take(sqlite: SqliteConnection, request: ReceiveRequest): Promise<Message[]> {
  if (!(await sqlite.read(({ messages }) => messages.hasAny(request)))) return [];
  return sqlite.write(({ messages }) => messages.take(request), UNSYNCED);
}
