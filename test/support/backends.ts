import { randomBytes } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MYSQL_PROGRAM, startMysql, startPostgres } from "./databases.js";
import { findProgram } from "./server-process.js";
import { startNats, startRedis, type TestServer } from "./servers.js";

export interface RunningBackend {
  readonly url: string;
  stop(): Promise<void>;
}

export interface TestBackend {
  readonly name: string;
  /** The server that it needs, and the Debian package that has it. */
  readonly needs?: { readonly program: string; readonly debian: string };
  start(): Promise<RunningBackend | TestServer>;
}

export interface RunningPairing {
  readonly broker: string;
  readonly store: string;
  /** The server processes behind the URLs, the broker's first. */
  readonly servers: readonly TestServer[];
  stop(): Promise<void>;
}

export interface Pairing {
  readonly name: string;
  /** Whether separate openings of its URLs, in any process, see the same data. */
  readonly shared: boolean;
  start(): Promise<RunningPairing>;
}

async function startSqlite(): Promise<RunningBackend> {
  const dir = await mkdtemp(join(tmpdir(), "baton-sqlite-"));
  return { url: `sqlite:${join(dir, "baton.db")}`, stop: () => rm(dir, { recursive: true, force: true }) };
}

const ALL: readonly TestBackend[] = [
  { name: "memory", start: () => Promise.resolve({ url: "memory:", stop: () => Promise.resolve() }) },
  { name: "sqlite", start: startSqlite },
  { name: "redis", needs: { program: "redis-server", debian: "redis-server" }, start: () => startRedis() },
  { name: "nats", needs: { program: "nats-server", debian: "nats-server" }, start: () => startNats() },
  { name: "postgres", needs: { program: "initdb", debian: "postgresql" }, start: () => startPostgres() },
  { name: "mysql", needs: { program: MYSQL_PROGRAM, debian: "mariadb-server" }, start: () => startMysql() },
];

const MIXED = [
  { broker: "nats", store: "redis" },
  { broker: "redis", store: "nats" },
];

export function isInstalled({ name, needs }: Omit<TestBackend, "start">): boolean {
  if (!needs || findProgram(needs.program)) return true;
  const mend = `${needs.program} is not installed. Get it with: sudo apt-get install ${needs.debian}`;
  if (process.env.CI === "true") throw new Error(`The ${name} tests must run when CI=true, but ${mend}`);
  process.stderr.write(`Leaving out the ${name} tests: ${mend}\n`);
  return false;
}

/** The backends that this machine can run. */
export const backends: readonly TestBackend[] = ALL.filter(isInstalled);

/** For `describe.runIf`. */
export function hasBackend(name: string): boolean {
  return backends.some((backend) => backend.name === name);
}

export function pair(broker: TestBackend, store: TestBackend): Pairing {
  return {
    name: broker === store ? broker.name : `${broker.name} broker + ${store.name} store`,
    shared: store.name !== "memory",
    async start() {
      const first = await broker.start();
      const second = broker === store ? first : await store.start().catch((error: unknown) => abandon(first, error));
      const running = [...new Set([first, second])];
      return {
        broker: first.url,
        store: second.url,
        servers: running.filter((backend) => "kill" in backend),
        stop: async () => void (await Promise.all(running.map((backend) => backend.stop()))),
      };
    },
  };
}

async function abandon(backend: RunningBackend, error: unknown): Promise<never> {
  await backend.stop();
  throw error;
}

/** Each backend as both broker and store, then the mixed pairs. */
export const pairings: readonly Pairing[] = [
  ...backends.map((backend) => pair(backend, backend)),
  ...MIXED.flatMap((names) => {
    const [broker, store] = [names.broker, names.store].map((name) => backends.find((each) => each.name === name));
    return broker && store ? [pair(broker, store)] : [];
  }),
];

/** Those that several processes can share. */
export const sharedPairings: readonly Pairing[] = pairings.filter(({ shared }) => shared);

/** Lets the tests of one file share a server. */
export function freshNamespace(): string {
  return `test-${randomBytes(6).toString("hex")}`;
}
