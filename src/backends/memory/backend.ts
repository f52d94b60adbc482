import { BatonError } from "../../model/errors.js";
import type { Broker } from "../../ports/broker.js";
import { systemClock, type Clock } from "../../ports/clock.js";
import type { Store, Write, WriteResult } from "../../ports/store.js";
import type { Backend } from "../backend.js";
import { badUrl } from "../url.js";
import { WaitingRoom } from "../waiting-room.js";
import { Lanes } from "./lanes.js";
import { Records } from "./records.js";

export interface MemoryOptions {
  /** Times every wait and hint, and is the time that `ping` reports. */
  readonly clock?: Clock;
}

/**
 * A broker and a store that last as long as the process. Each call to `broker` or `store` gives a handle of its own on
 * the same data, so several engines can share one backend and close independently.
 */
export function memoryBackend({ clock }: MemoryOptions = {}): Required<Backend> {
  const shared: Shared = { clock, records: new Records(), lanes: new Lanes(), listeners: new Set() };
  return {
    broker: () => memoryBroker(shared),
    store: ({ publishing }) => memoryStore(shared, publishing ? memoryBroker(shared) : undefined),
  };
}

/** Each opening of `memory:` is a backend of its own. */
export function openMemory(url: string): Backend {
  if (!/^memory:(\/\/)?$/i.test(url)) throw badUrl(url, 'takes nothing after "memory:"');
  return memoryBackend();
}

interface Shared {
  readonly clock: Clock | undefined;
  readonly records: Records;
  readonly lanes: Lanes;
  readonly listeners: Set<{ hear?: (hint: string) => void }>;
}

function answer<T>(open: boolean, work: () => T | Promise<T>): Promise<T> {
  return open ? Promise.resolve(work()) : Promise.reject(new BatonError("unavailable", "The memory backend is closed"));
}

function memoryBroker({ clock = systemClock, lanes }: Shared): Broker {
  const room = new WaitingRoom({ clock });
  const wake = room.wake.bind(room);
  const call = <T>(work: () => T | Promise<T>): Promise<T> => answer(lanes.watchers.has(wake), work);
  lanes.watchers.add(wake);
  return {
    publish: (messages) => call(lanes.append.bind(lanes, messages)),
    receive: (request) => call(() => room.receive(request, () => lanes.take(request))),
    acknowledge: () => call(() => undefined),
    release: (deliveries) => call(lanes.prepend.bind(lanes, deliveries)),
    depth: (wanted) => call(() => wanted.map((lane) => lanes.depth(lane))),
    ping: () => call(() => undefined),
    close() {
      lanes.watchers.delete(wake);
      room.close();
      return Promise.resolve();
    },
  };
}

function memoryStore({ clock, records, lanes, listeners }: Shared, broker: Broker | undefined): Store {
  const self: { hear?: (hint: string) => void } = {};
  const call = <T>(work: () => T): Promise<T> => answer(listeners.has(self), work);
  const apply = (write: Write): WriteResult => {
    if (!records.write(write)) return "conflict";
    if (write.message) lanes.append([write.message]);
    return "applied";
  };
  listeners.add(self);
  return {
    broker,
    get: (reads) => call(() => reads.map((read) => records.read(read))),
    commit: (writes) => call(() => writes.map(apply)),
    due: (query) => call(() => records.due(query)),
    list: (queries) => call(() => queries.map((query) => records.list(query))),
    count: (prefix) => call(() => records.count(prefix)),
    hint: ([...hints]) =>
      call(() => {
        (clock ?? systemClock).defer(() => {
          for (const listener of listeners) for (const hint of hints) listener.hear?.(hint);
        });
      }),
    listen(listener) {
      self.hear = listener;
    },
    ping: () => call(() => clock?.now()),
    async close() {
      listeners.delete(self);
      await broker?.close();
    },
  };
}
