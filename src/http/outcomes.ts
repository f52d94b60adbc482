// The outcomes of every queue as one feed, since a browser allows few connections to one server.
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { QueueApi, QueueEvent } from "../api/queues.js";
import { type Millis, SECOND } from "../model/time.js";

/** How soon a new queue is noticed. */
const LISTING_INTERVAL: Millis = 2 * SECOND;
/** A reader that is this many batches behind loses the next ones. */
const MOST_BUFFERED = 100;

type Batch = readonly QueueEvent[];

/** Like `watchQueue`, for all queues. */
export function watchAllQueues(api: QueueApi, signal: AbortSignal): AsyncIterable<Batch> {
  return feed(signal, (send, until) => listenToAll(api, send, until));
}

/** What `produce` sends, until it ends or the reader leaves. */
function feed<Item>(
  signal: AbortSignal,
  produce: (send: (item: Item) => void, until: AbortSignal) => Promise<void>,
): AsyncIterable<Item> {
  const left = new AbortController();
  const items = new Readable({ objectMode: true, read: () => undefined }).on("close", () => left.abort());
  const send = (item: Item): void => {
    if (items.readableLength < MOST_BUFFERED) items.push(item);
  };
  produce(send, AbortSignal.any([signal, left.signal])).then(
    () => items.push(null),
    (error: unknown) => items.destroy(error instanceof Error ? error : new Error(String(error))),
  );
  return items;
}

/** Until `signal` fires. A watch that breaks is begun again at the next listing, and an outage fails that listing. */
async function listenToAll(api: QueueApi, send: (events: Batch) => void, signal: AbortSignal): Promise<void> {
  const watches = new Map<string, AbortController>();
  let begun = false;

  const follow = async (name: string, listening: () => void): Promise<void> => {
    const watch = new AbortController();
    watches.set(name, watch);
    try {
      for await (const events of api.watchQueue(name, { signal: watch.signal })) {
        listening();
        if (begun && events.length > 0 && !signal.aborted) send(events);
      }
    } finally {
      if (watches.get(name) === watch) watches.delete(name);
    }
  };

  try {
    while (!signal.aborted) {
      const names = new Set((await api.listQueues()).map(({ name }) => name));
      for (const [name, watch] of watches) if (!names.has(name)) watch.abort();
      const added = [...names].filter((name) => !watches.has(name));
      await Promise.all(
        added.map((name) => new Promise<void>((resolve, reject) => void follow(name, resolve).then(resolve, reject))),
      );
      if (!begun) send([]);
      begun = true;
      await sleep(LISTING_INTERVAL, undefined, { signal }).catch(() => undefined);
    }
  } finally {
    for (const watch of watches.values()) watch.abort();
  }
}
