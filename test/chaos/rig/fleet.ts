// Two servers and four workers: two of those go through a server, and two straight to the backend.
import { fileURLToPath } from "node:url";
import type { RunningPairing } from "../../support/backends.js";
import { freePort } from "../../support/ports.js";
import { type RunningProcess, startServe, startWorker } from "../../support/processes.js";
import { startProxy, type TestProxy } from "../../support/proxy.js";

export const HANDLERS = fileURLToPath(new URL("handlers.js", import.meta.url));
export const QUEUES = ["busy", "mixed"];
export const LEASE = 2000;

export const TETHERED = { NODE_OPTIONS: `--import=${new URL("tether.js", import.meta.url)}` };

export interface Member {
  readonly role: "server" | "worker";
  process: RunningProcess;
  /** Starts it, or starts it again once it has ended. */
  start(): Promise<void>;
}

export interface Fleet {
  /** The servers' addresses. */
  readonly addresses: readonly string[];
  readonly members: readonly Member[];
  /** One for each process and each thing that it connects to. */
  readonly proxies: readonly TestProxy[];
  stop(): Promise<void>;
}

export async function startFleet(backend: RunningPairing, ledger: string): Promise<Fleet> {
  const proxies: TestProxy[] = [];
  const through = async (target) => proxies[proxies.push(await startProxy(target)) - 1];
  const onBackend = async () => {
    const routes = new Map<string, string>();
    for (const server of backend.servers) routes.set(server.url, (await through(server)).url);
    const [broker, store] = [backend.broker, backend.store].map((url) => routes.get(url) ?? url);
    return ["--broker", broker, "--store", store, "--lease", `${LEASE}ms`];
  };
  const onServer = async (port) => ["--server", `127.0.0.1:${(await through({ port })).port}`];
  const member = (role, launch) => ({
    role,
    process: undefined,
    async start() {
      this.process = await launch();
    },
  });
  const server = (port, flags) =>
    member("server", () => startServe([...flags, "--grpc", `127.0.0.1:${port}`, "--http", "off"], { env: TETHERED }));
  // A worker on one queue reads ahead, and one on several does not.
  const worker = (queues, flags) =>
    member("worker", () =>
      startWorker(HANDLERS, [...flags, "--queues", queues.join(), "-c", "100"], {
        env: { ...TETHERED, LEDGER: ledger },
      }),
    );

  const ports = [await freePort(), await freePort()];
  const members: Member[] = [
    server(ports[0], await onBackend()),
    server(ports[1], await onBackend()),
    worker(QUEUES, await onBackend()),
    worker(QUEUES.slice(0, 1), await onBackend()),
    worker(QUEUES, await onServer(ports[0])),
    worker(QUEUES.slice(0, 1), await onServer(ports[1])),
  ];
  await Promise.all(members.map((each) => each.start()));
  return {
    addresses: ports.map((port) => `127.0.0.1:${port}`),
    members,
    proxies,
    async stop() {
      await Promise.all(members.map(({ process }) => process.stop("SIGKILL")));
      await Promise.all(proxies.map((proxy) => proxy.stop()));
    },
  };
}
