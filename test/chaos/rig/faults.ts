// The faults. Each holds one target for a while and then lets it go, so faults on different targets overlap.
import { setTimeout } from "node:timers/promises";
import Database from "better-sqlite3";
import { connect } from "nats";
import { openBackends } from "../../../src/backends/open.js";
import type { RunningPairing } from "../../support/backends.js";
import type { TestProxy } from "../../support/proxy.js";
import { type Fleet, LEASE, QUEUES } from "./fleet.js";
import type { Nemesis } from "./trial.js";

/** The least time between the starts of two faults. */
const GAP = 150;

interface Fault {
  readonly name: string;
  readonly weight: number;
  readonly targets: readonly unknown[];
  /** `hold` waits for up to one and a half leases. */
  readonly strike: (target, hold: () => Promise<void>) => Promise<void>;
}

async function freeze({ process: { child } }, hold) {
  child.kill("SIGSTOP");
  await hold();
  child.kill("SIGCONT");
}

function processFaults({ members }: Fleet): Fault[] {
  return ["server", "worker"].flatMap((role) => {
    const targets = members.filter((member) => member.role === role);
    const kill = (member) => member.process.stop("SIGKILL").then(() => member.start());
    return [
      { name: `SIGKILL ${role}`, weight: 2, targets, strike: kill },
      { name: `SIGSTOP ${role}`, weight: 2, targets, strike: freeze },
    ];
  });
}

function connectionFaults({ proxies: targets }: Fleet): Fault[] {
  const fault = (name, begin: (proxy: TestProxy) => void, { drops = false } = {}) => ({
    name,
    weight: 2,
    targets,
    async strike(proxy: TestProxy, hold) {
      begin(proxy);
      await hold();
      if (drops) proxy.cut();
      proxy.heal();
    },
  });
  return [
    fault("cut", (proxy) => proxy.cut()),
    fault("stall", (proxy) => proxy.stall()),
    fault("drop requests", (proxy) => proxy.stall(), { drops: true }),
    fault("drop replies", (proxy) => proxy.stall("replies"), { drops: true }),
  ];
}

/** NATS loses the whole stream. Elsewhere the messages are taken and thrown away. */
async function wipeBroker(url: string) {
  if (url.startsWith("nats:")) {
    const connection = await connect({ servers: url });
    const manager = await connection.jetstreamManager({ timeout: 30_000 });
    // It may still be missing from the last time.
    const names = await manager.streams.names("baton.baton.ready.>").next();
    return Promise.all(names.map((name) => manager.streams.delete(name))).finally(() => connection.close());
  }
  const { broker, store } = await openBackends({ broker: url, store: url });
  const request = { queues: QUEUES.map((name) => ({ name, max: 1000 })), max: 1000, wait: 0 };
  for (let taken = request.max; taken === request.max;) {
    const deliveries = await broker.receive(request).catch(() => []);
    await broker.acknowledge(deliveries);
    taken = deliveries.length;
  }
  await Promise.all([broker.close(), store.close()]);
}

async function lockSqlite(url: string, hold) {
  const db = new Database(url.slice("sqlite:".length), { timeout: 0 });
  while (!db.inTransaction) {
    try {
      db.exec("BEGIN IMMEDIATE");
    } catch (error) {
      if (!error.code?.startsWith("SQLITE_BUSY")) throw error;
      await setTimeout(2);
    }
  }
  await hold();
  db.close();
}

function backendFaults({ broker, store, servers }: RunningPairing): Fault[] {
  const wipe = { name: "wipe broker", weight: 1, targets: [servers[0] ?? broker], strike: () => wipeBroker(broker) };
  if (servers.length === 0) return [wipe, { name: "lock database", weight: 1, targets: [store], strike: lockSqlite }];
  const crash = (server) => server.kill().then(() => server.restart());
  return [
    wipe,
    { name: "restart backend", weight: 1, targets: servers, strike: (server) => server.restart() },
    { name: "SIGKILL backend", weight: 1, targets: servers, strike: crash },
  ];
}

/** Spreads `count` faults evenly over the work. They are dealt from a shuffled deck, so a short run has every kind. */
export function randomFaults(count: number, random: () => number): Nemesis {
  return async ({ backend, fleet, progress, inflict }) => {
    const kinds = [...processFaults(fleet), ...connectionFaults(fleet), ...backendFaults(backend)];
    const draw = (items) => items.splice(Math.floor(random() * items.length), 1)[0];
    const held = new Map<unknown, Promise<void>>();
    let deck: Fault[] = [];
    for (let index = 1; index <= count; index++) {
      if (deck.length === 0) deck = kinds.flatMap((kind) => Array(kind.weight).fill(kind));
      const { name, targets, strike } = draw(deck);
      const [target, duration] = [draw([...targets]), 100 + random() ** 2 * 1.5 * LEASE];
      await Promise.all([setTimeout(GAP), held.get(target)]);
      await progress(index / count);
      held.set(
        target,
        inflict(name, () => strike(target, () => setTimeout(duration))),
      );
    }
    await Promise.all(held.values());
  };
}

/** Freezes the workers in turn, each as it takes on new tasks, and wakes it just before or after their leases end. */
export function suspensions(count: number, random: () => number): Nemesis {
  return async ({ fleet, progress, inflict }) => {
    const workers = fleet.members.filter(({ role }) => role === "worker");
    const held: Promise<void>[] = [];
    for (let index = 0; index < count; index++) {
      const turn = index % workers.length;
      const duration = (0.7 + 0.5 * random()) * LEASE;
      await Promise.all([setTimeout(GAP), held[turn]]);
      await progress((index + 1) / count);
      held[turn] = inflict("SIGSTOP worker", () => freeze(workers[turn], () => setTimeout(duration)));
    }
    await Promise.all(held);
  };
}
